"""One method's designs for the sources that send in one slot: both, or one way only one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...common.linalg import Matrices
from ...precoding.link import Link
from ...precoding.none import design_none, plain_or_given
from ...precoding.result import Design, at_full_relay_power
from ..frame.settings import LinkSettings
from ..transport.loss_model import loss_model
from .choice import LiveMethod, Pair
from .fallback import FallbackPolicy, Level
from .plan import BETWEEN_DESIGNS, NO_PRECODING, RELAY_ONLY, FeedbackState, plain_relay
from .stream_choice import StreamChoice

_FRAMES_BETWEEN_STREAM_CHOICES = 25


@dataclass(frozen=True)
class SourceDesign:
    designer: "Designer"
    design: Design  # its A_r is for all subcarriers unless the method refits
    precoders: tuple[Matrices, ...]  # each (K, N, its streams)
    rotation_free: bool
    advice: tuple[str, ...]
    fell_back: bool  # the sources do not precode


class Designer:
    """`alone` is false while methods alternate: each then stays pure, and none falls back."""

    def __init__(
        self, settings: LinkSettings, method: LiveMethod, most: Pair, *, alone: bool, fallback: bool
    ) -> None:
        self._settings, self._method, self._alone = settings, method, alone
        self._senders = [source for source in range(2) if most[source]]
        self._grid = settings.precoder_code.grid
        distances = abs(np.arange(settings.subcarriers)[:, None] - self._grid)
        self._nearest = distances.argmin(axis=1)  # point of the grid, for each subcarrier
        self._identity = plain_relay(settings)
        depth = 3 * settings.round_trip + 64
        self._policy = (
            FallbackPolicy(method, settings.latency, depth) if alone and fallback else None
        )
        self._most, self._choice = most, None
        if settings.mcs_table:
            self._choice = StreamChoice(
                most, 2 * settings.round_trip, loss_model(settings.mcs_table, fitted=True)
            )
        self._adaptive = [False, False]
        self._next_choice = 0
        self._joint: Design | None = None
        self._relay: Design | None = None
        self._precodes_sources = False  # as soon as one of the method's designs has

    @property
    def level(self) -> Level:
        return self._policy.level if self._policy else Level.ALL

    def observe(self, frame: int, coarse: Link, state: FeedbackState) -> bool:
        """True if the sources' precoders have to be designed again at once."""
        before = self.level is Level.ALL, *self._adaptive
        for source, adaptive in enumerate(state.adaptive):
            self._adaptive[source] = self._adaptive[source] if adaptive is None else adaptive
        if self._policy:
            self._policy.observe(frame, coarse, state.correlation, self._precodes_sources)
        changed = before != (self.level is Level.ALL, *self._adaptive)
        if self._learner:
            changed |= self._learner.correct(state.received_db)
        if changed:
            self._next_choice = frame
        return changed

    def sources(self, frame: int, link: Link, coarse: Link, room: tuple[int, ...]) -> SourceDesign:
        method, settings, fell_back = self._method, self._settings, self.level is not Level.ALL
        streams = self._choose_streams(frame, coarse, fell_back)
        # If A_r is fitted afresh anyway, only what the short feedback carries needs designing.
        on_grid = method.rotation_free and method.refits
        result = self._joint = method.design(coarse if on_grid else link, streams, self._joint)
        judged = result if on_grid or coarse is link else result[self._grid]
        if self._policy:
            sending = settings.precoder_code.frames(streams, method.rotation_free, room)
            first = frame + settings.latency + settings.round_trip + sending - 1
            self._policy.designed(first, coarse, judged)
        if not self._precodes_sources:
            pairs = zip((judged.a1, judged.a2), plain_or_given(coarse, streams, None), strict=True)
            self._precodes_sources = not all(np.allclose(a, plain, atol=1e-3) for a, plain in pairs)
        if fell_back:
            result, on_grid = design_none(coarse, streams), True
        rotation_free, advice = method.rotation_free or fell_back, []
        if self._choice:
            indices = self._choice.advise(result if on_grid else judged, rotation_free)
            advice = [str(settings.mcs_table[index]) for index in indices]
        precoders = tuple(a[self._nearest] if on_grid else a for a in (result.a1, result.a2))
        return SourceDesign(self, result, precoders, rotation_free, tuple(advice), fell_back)

    def _choose_streams(self, frame: int, coarse: Link, fell_back: bool) -> Pair:
        if not (choice := self._choice):
            return self._most
        if frame >= self._next_choice:
            before, method = choice.streams, self._method
            design = partial(design_none if fell_back else method.design, coarse)
            choice.choose(design, method.rotation_free, tuple(self._adaptive))
            self._next_choice = frame + _FRAMES_BETWEEN_STREAM_CHOICES
            if choice.streams != before:
                self._joint = None
        return choice.streams

    def relay(
        self, link: Link, state: FeedbackState, held: Sequence[SourceDesign | None]
    ) -> tuple[Matrices, str]:
        """A_r for the precoders in force, and what the three then amount to.

        `held` is the design that each source has, or None for one that is not known.
        """
        assert state.sources
        method, used = self._method, [held[source] for source in self._senders]
        precoded = [each for each in used if each and not each.fell_back]
        pure = len(precoded) == len(used) and all(each.designer is self for each in precoded)
        a1, a2 = (
            state.sources[source][..., : state.streams[source] if source in self._senders else 0]
            for source in range(2)
        )
        if self.level is Level.NOTHING or not (method.refits or pure):
            self._expect(link, a1, a2, self._identity)
            return self._identity, BETWEEN_DESIGNS if precoded else NO_PRECODING
        if not method.refits:
            self._expect(link, a1, a2, relay := self._matching(precoded[0].design).ar)
            return relay, method.name
        self._relay = method.refit(link, (a1, a2), self._relay)
        if self._learner:
            self._learner.expect(self._relay)
        if pure or not (precoded or self._precodes_sources):
            return self._relay.ar, method.name
        return self._relay.ar, BETWEEN_DESIGNS if precoded else RELAY_ONLY

    def _matching(self, held: Design) -> Design:
        """The newest design that has these source precoders."""
        joint = self._joint
        if joint and np.array_equal(joint.a1, held.a1) and np.array_equal(joint.a2, held.a2):
            return joint
        return held

    @property
    def _learner(self) -> StreamChoice | None:
        """The choice of streams, if what the sources report is of use to it."""
        return self._choice if self._alone and any(self._adaptive) else None

    def _expect(self, link: Link, a1: Matrices, a2: Matrices, relay: Matrices) -> None:
        if self._learner:
            self._learner.expect(at_full_relay_power(link, a1, a2, relay))
