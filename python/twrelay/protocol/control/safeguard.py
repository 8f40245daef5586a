"""Keeps a link on its last design while the solver fails."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...common.checks import all_true
from ...precoding.link import Link
from ...precoding.result import Design
from ..frame.settings import LinkSettings
from .plan import NO_PRECODING, FeedbackState, Plan, SourcePlan, plain_precoders, plain_relay
from .planner import Planner

FIRST_TRIES = 8  # a method that fails so often before its first design has none to give
_FAILURES_BEFORE_RESET = 2  # in a row: what the planner remembers may be the cause
_LARGEST = float(np.finfo(np.float32).max)  # the data path is in single precision


class Safeguard:
    """Answers every CSI with a plan. `warn` hears of the 1st, 2nd, 4th, 8th, … failure."""

    def __init__(
        self, settings: LinkSettings, planner: Planner, warn: Callable[[str], None]
    ) -> None:
        self._settings, self._planner, self._warn = settings, planner, warn
        relay, sources = plain_relay(settings), plain_precoders(settings)
        self._plain = Plan(0, relay, SourcePlan(0, sources, rotation_free=True), NO_PRECODING)
        self._relays = [relay] * len(settings.slots)
        self._in_a_row, self._designed_alone = 0, False
        self.latest: Plan | None = None  # that did not fail
        self.failures, self.last_failure = 0, ""

    def plan(self, frame: int, link: Link, state: FeedbackState) -> Plan:
        try:
            plan = self._planner.plan(frame, link, state)
            checked = self.latest is not None and plan.sources is self.latest.sources
            new = (plan.relay,) if checked else (plan.relay, *plan.sources.precoders)
            if not all(all_true(abs(each) < _LARGEST) for each in new):
                raise ValueError("the design is not finite")
        except Exception as cause:
            self._count(cause)
            first = frame + self._settings.latency
            relay = self._relays[first % len(self._relays)]
            return replace(self.latest or self._plain, frame=first, relay=relay)
        self.latest, self._in_a_row = plan, 0
        self._relays[plan.frame % len(self._relays)] = plan.relay
        return plan

    def design_alone(self, link: Link) -> tuple[Design, str] | None:
        """None if the old design has to stay. No further CSI may come, so the first must work."""
        try:
            result = self._planner.design_alone(link)
        except Exception as cause:
            if not self._designed_alone:
                raise
            self._count(cause)
            return None
        self._designed_alone = True
        return result

    def _count(self, cause: Exception) -> None:
        self.failures += 1
        self._in_a_row += 1
        self.last_failure = f"{type(cause).__name__}: {cause}"
        if not (self.latest or self._designed_alone) and self.failures >= FIRST_TRIES:
            raise cause
        if self.failures.bit_count() == 1:
            self._warn(
                f"a design failed ({self.failures} so far), so the old one stays: "
                f"{self.last_failure}"
            )
        if self._in_a_row == _FAILURES_BEFORE_RESET:
            self._planner.reset()
