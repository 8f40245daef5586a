"""The controller's logic over the air, where precoders are slow to arrive and may be lost."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....precoding.linalg import Matrices, gram, squared_norm
from ....precoding.link import Link
from ....precoding.methods import design
from ....precoding.result import Design
from ...planner import MethodChoice, Plan, Situation, plain_precoders
from ..control.fragments import MAX_MESSAGE_BYTES, fragment_count
from ..settings import OfdmSettings
from .hindsight import Hindsight, Use
from .precoder_code import (
    announcement_bytes,
    announcement_size,
    coarse_grid,
    decode_announcement,
    encode_precoder,
)

_FRAMES_BETWEEN_DESIGNS = 3
_FRAMES_BETWEEN_UNUSED_DESIGNS = 10  # which only hindsight looks at
_WORTH_ANNOUNCING = 3e-3  # the squared change in A Aᴴ, over its squared size
_NUMBERS = 255  # announcements count from 1; 0 is a source that has had none


@dataclass
class _Announced:
    number: int
    first_frame: int
    sources: tuple[Matrices, ...]  # as the sources will decode them
    relay: Matrices | None  # for a method that cannot fit A_r to given sources
    csi_frame: int | None = None  # of the latest CSI that found them still right


class AirPlanner(MethodChoice):
    """Fits A_r in every frame to the precoders that the sources' headers show."""

    def __init__(self, settings: OfdmSettings, method: Any, **options: Any) -> None:
        super().__init__(settings, method, **options)
        self._air = settings
        self._grid = coarse_grid(settings.subcarriers, settings.prefix)
        self._identity = np.tile(np.eye(settings.antennas[1]) + 0j, (settings.subcarriers, 1, 1))
        self._plain = _Announced(0, -1, plain_precoders(settings), None)
        self._announced = [self._plain]  # the latest last
        self._in_use = [self._plain, self._plain]
        self._codes: tuple[bytes, ...] = ()
        self._sent_covariance: Matrices | None = None
        self._next_design = 0
        self._relay: Design | None = None
        self._planned_for: Any = None

    def set_method(self, method: Any, **options: Any) -> None:
        n, k = self._settings.antennas[0], self._settings.subcarriers
        if not _is_smooth(method, options) and 2 * n * self._settings.ports * k > MAX_MESSAGE_BYTES:
            raise ValueError(f"method {method!r}: its precoders are too large to announce")
        super().set_method(method, **options)

    @property
    def use(self) -> Use:
        return self._hindsight.use

    def plan(self, frame: int, link: Link, situation: Situation) -> Plan:
        settings, method = self._air, self._choice[0]
        if self._planned_for is not self._choice:
            self._planned_for, self._joint, self._next_design = self._choice, None, frame
            self._hindsight = Hindsight(settings.delay, 3 * (settings.delay + settings.lead) + 64)
        first, coarse = frame + settings.latency, link[self._grid]
        precoded = self.use is Use.ALL
        if method != "none":
            self._hindsight.observe(frame, coarse, situation.g_frame, method == "direct")
        missed = self._follow_sources(frame, first, situation)
        if frame >= self._next_design or precoded != (self.use is Use.ALL):
            self._design_sources(frame, link, coarse, situation, missed)

        held = self._in_use
        if self.use is Use.NOTHING or method != "direct":
            relay = held[0].relay if self.use is not Use.NOTHING else None
        else:
            a1, a2 = (held[i].sources[i][..., :d] for i, d in enumerate(settings.streams))
            self._relay = design(link, sources=(a1, a2), start=self._relay)
            relay = self._relay.ar
        latest = self._announced[-1]
        relay = self._identity if relay is None else relay
        return Plan(
            first, relay, latest.first_frame, latest.sources, self._codes, held[0].csi_frame
        )

    def _follow_sources(self, frame: int, first: int, situation: Situation) -> bool:
        """Works out what each source will use in frame `first`; true if one missed its orders."""
        by_number = {each.number: each for each in self._announced}
        due = [each for each in self._announced if frame < each.first_frame <= first]
        for source, number in enumerate(situation.in_use):
            if due:
                self._in_use[source] = due[-1]
            elif number is not None:
                self._in_use[source] = by_number.get(number, self._plain)
        latest = self._announced[-1]
        wrong = any(number not in (None, latest.number) for number in situation.in_use)
        return wrong and latest.first_frame <= frame

    def _design_sources(
        self, frame: int, link: Link, coarse: Link, situation: Situation, missed: bool
    ) -> None:
        settings, (method, options) = self._air, self._choice
        smooth = _is_smooth(method, options)
        warm = {"start": self._joint} if method == "direct" else {}
        joint = design(coarse if smooth else link, method, settings.streams, **(options | warm))
        self._joint, judged = joint, joint if smooth else joint[self._grid]
        if self.use is not Use.ALL:
            joint, smooth = design(coarse, "none", settings.streams), True

        codes = [encode_precoder(a, smooth) for a in (joint.a1, joint.a2)]
        frames = max(map(fragment_count, map(announcement_size, codes), situation.room))
        first = frame + settings.latency + settings.delay + frames - 1 + settings.lead
        self._hindsight.designed(first, judged)
        wait = _FRAMES_BETWEEN_DESIGNS if self.use is Use.ALL else _FRAMES_BETWEEN_UNUSED_DESIGNS
        self._next_design = frame + wait
        relay = None if smooth else joint.ar
        covariance = np.array([gram(joint.a1), gram(joint.a2)])
        if missed or self._has_moved(covariance):
            self._sent_covariance = covariance
            self._next_design = max(self._next_design, frame + frames)
            self._announce(max(first, self._announced[-1].first_frame), codes)
        self._announced[-1].relay = relay
        self._announced[-1].csi_frame = situation.g_frame

    def _has_moved(self, covariance: Matrices) -> bool:
        sent = self._sent_covariance
        if sent is None or sent.shape != covariance.shape:
            return True
        change, size = (squared_norm(each).sum(axis=1) for each in (covariance - sent, sent))
        return bool((change > _WORTH_ANNOUNCING * size).any())

    def _announce(self, first_frame: int, codes: list[tuple[int, int, float, bytes]]) -> None:
        number = self._announced[-1].number % _NUMBERS + 1
        self._codes = tuple(announcement_bytes(number, first_frame, code) for code in codes)
        decoded = [decode_announcement(code, self._air, i) for i, code in enumerate(self._codes)]
        sources = tuple(each.precoder for each in decoded if each)
        announced = replace(self._plain, number=number, first_frame=first_frame, sources=sources)
        self._announced = [*self._announced[1 - _NUMBERS // 2 :], announced]


def _is_smooth(method: Any, options: dict[str, Any]) -> bool:
    """Whether A Aᴴ on the coarse grid says all that matters of the method's precoders."""
    return method in ("direct", "none") and not options.get("balance")
