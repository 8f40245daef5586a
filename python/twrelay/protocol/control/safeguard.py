"""Keeps a link on its last design while the solver fails."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from ...precoding.link import Link
from ..frame.settings import LinkSettings
from .planner import FeedbackState, Plan, plain_precoders

FIRST_TRIES = 8  # a method that fails so often before its first design has none to give
_FAILURES_BEFORE_RESET = 2  # in a row: what the planner remembers may be the cause
_LARGEST = float(np.finfo(np.float32).max)  # the data path is in single precision


class AnyPlanner(Protocol):
    def plan(self, frame: int, link: Link, feedback_state: FeedbackState) -> Plan: ...

    def reset(self) -> None:
        """Forgets its warm starts and averages, but not what the sources were told."""


class Safeguard:
    """Answers every CSI with a plan. `warn` hears of the 1st, 2nd, 4th, 8th, … failure."""

    def __init__(
        self, settings: LinkSettings, planner: AnyPlanner, warn: Callable[[str], None]
    ) -> None:
        self._settings, self._planner, self._warn = settings, planner, warn
        identity = np.eye(settings.antennas[1], dtype=complex)
        relay = np.tile(identity, (settings.subcarriers, 1, 1))
        self._plain = Plan(0, relay, 0, plain_precoders(settings))
        self._relays = [relay] * len(settings.slots)
        self._in_a_row = 0
        self.latest: Plan | None = None  # that did not fail
        self.failures = 0

    def plan(self, frame: int, link: Link, feedback_state: FeedbackState) -> Plan:
        try:
            plan = self._planner.plan(frame, link, feedback_state)
            if not all(abs(each).max() < _LARGEST for each in (plan.relay, *plan.sources)):
                raise ValueError("the design is not finite")
        except Exception as cause:
            self._count(cause)
            first = frame + self._settings.latency
            relay = self._relays[first % len(self._relays)]
            return replace(self.latest or self._plain, frame=first, relay=relay)
        self.latest, self._in_a_row = plan, 0
        self._relays[plan.frame % len(self._relays)] = plan.relay
        return plan

    def _count(self, cause: Exception) -> None:
        self.failures += 1
        self._in_a_row += 1
        if not self.latest and self.failures >= FIRST_TRIES:
            raise cause
        if self.failures.bit_count() == 1:
            self._warn(
                f"a design failed ({self.failures} so far), so the old one stays: "
                f"{type(cause).__name__}: {cause}"
            )
        if self._in_a_row == _FAILURES_BEFORE_RESET:
            self._planner.reset()
