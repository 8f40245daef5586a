"""The controller's logic: from each frame's CSI to the matrices of a later frame."""

from dataclasses import dataclass, replace
from typing import Any

from ...common.linalg import pad_columns
from ...precoding.link import Link
from ...precoding.result import Design
from ..frame.settings import LinkSettings
from .alternation import TURN_FRAMES, Alternation
from .choice import Choice, choose
from .designer import Designer, SourceDesign
from .fallback import Level
from .plan import BETWEEN_DESIGNS, FeedbackState, Plan, SourcePlan, plain_precoders

_FRAMES_BETWEEN_UNUSED_DESIGNS = 10  # which only the fallback policy looks at
_SPARE_OFFERS = 64  # that are kept, beyond those of a round trip


@dataclass(frozen=True)
class _Offer:
    plan: SourcePlan
    by_slot: list[SourceDesign]


class Planner:
    """New source precoders take a round trip to arrive, so A_r is for those that are in force.

    It only designs. The relay announces the precoders, and reports which are in force.
    """

    def __init__(self, settings: LinkSettings, method: Any, **options: Any) -> None:
        self._settings = settings
        self._choice = choose(settings, method, options, fallback=True)
        self._offers: dict[int, _Offer] = {}  # by number, the oldest first
        self._number = 0
        self._start(self._choice)

    def set_method(self, method: Any, **options: Any) -> None:
        """Raises ValueError if it does not fit the link. Any thread may call this."""
        self._choice = choose(self._settings, method, options, self._choice.fallback)

    @property
    def choice(self) -> tuple[Any, dict[str, Any]]:
        return self._choice.method, self._choice.options

    @property
    def level(self) -> Level:
        return self._designers[0][0].level

    def is_current(self, number: int | None = None) -> bool:
        """Whether this plan, or else the latest, is of the method that was set last."""
        number = self._number if number is None else number
        return self._planned_for is self._choice and number >= self._first_number

    def reset(self) -> None:
        """Forgets its warm starts, its averages and its earlier designs."""
        self._offers.clear()
        self._start(self._choice)

    def _start(self, choice: Choice) -> None:
        settings, count = self._settings, len(choice.methods)
        self._designers = [  # by method, then by slot
            [
                Designer(settings, method, most, alone=count == 1, fallback=choice.fallback)
                for most in settings.slots
            ]
            for method in choice.methods
        ]
        self._alternation = Alternation(count, settings.round_trip) if count > 1 else None
        self._first_number, self._planned_for = self._number + 1, choice
        self._designed_in: int | None = None

    def design_alone(self, link: Link) -> tuple[Design, str]:
        """Three matrices that belong together, for a link without frames, and the method's name."""
        method = self._choice.methods[0]
        return method.design(link, self._settings.streams), method.name

    def plan(self, frame: int, link: Link, state: FeedbackState) -> Plan:
        settings = self._settings
        if self._planned_for is not (choice := self._choice):
            self._start(choice)
        first, grid = frame + settings.latency, settings.precoder_code.grid
        coarse = link if len(grid) == settings.subcarriers else link[grid]
        state = state if state.sources else self._assume_on_time(first, state)
        changes = [each.observe(frame, coarse, state) for row in self._designers for each in row]
        if turns := self._alternation:
            if (start := turns.next_turn(first, state, self._number)) is not None:
                self._offer(self._designers[turns.following], frame, link, coarse, state, start)
                turns.advance()
        elif any(changes) or self._is_due(frame, state):
            self._offer(self._designers[0], frame, link, coarse, state, first + settings.round_trip)

        slot = first % len(settings.slots)
        offers = [self._offers.get(number) for number in state.numbers]
        held = [offer.by_slot[slot] if offer else None for offer in offers]
        # After a change of method, the old one goes on until the sources have the new one's.
        sender = held[0 if settings.slots[slot][0] else 1]
        designer = sender.designer if sender else self._designers[0][slot]
        relay, method = designer.relay(link, state, held)
        if turns and not sender:
            method = BETWEEN_DESIGNS
        self._forget(state.numbers)
        return Plan(first, relay, self._offers[self._number].plan, method)

    def _is_due(self, frame: int, state: FeedbackState) -> bool:
        if self._designed_in is None:
            return True
        used = any(each.level is Level.ALL for each in self._designers[0])
        wait = self._settings.design_interval if used else _FRAMES_BETWEEN_UNUSED_DESIGNS
        return abs(frame - self._designed_in) >= wait and not state.announcing

    def _offer(
        self,
        designers: list[Designer],
        frame: int,
        link: Link,
        coarse: Link,
        state: FeedbackState,
        first_frame: int,
    ) -> None:
        by_slot = [designer.sources(frame, link, coarse, state.room) for designer in designers]
        own = [by_slot[source % len(by_slot)] for source in range(2)]
        precoders = [each.precoders[source] for source, each in enumerate(own)]
        plan = SourcePlan(
            first_frame,
            tuple(pad_columns(each, self._settings.most_streams) for each in precoders),
            streams=tuple(each.shape[-1] for each in precoders),
            number=self._number + 1,
            rotation_free=all(each.rotation_free for each in own),
            advice=tuple(each.advice[source] for source, each in enumerate(own) if each.advice),
            turn_frames=TURN_FRAMES if self._alternation else None,
        )
        self._offers[plan.number] = _Offer(plan, by_slot)
        self._number, self._designed_in = plan.number, frame

    def _assume_on_time(self, first: int, state: FeedbackState) -> FeedbackState:
        """For CSI that does not say what is in force."""
        plans = (offer.plan for offer in reversed(self._offers.values()))
        if plan := next((each for each in plans if each.first_frame <= first), None):
            numbers, counted = (plan.number, plan.number), first - plan.first_frame
            return replace(
                state,
                sources=plan.precoders,
                streams=plan.streams or (),
                numbers=numbers,
                counted=counted,
            )
        return replace(
            state, sources=plain_precoders(self._settings), streams=self._settings.streams
        )

    def _forget(self, in_force: tuple[int, ...]) -> None:
        oldest = max(min(in_force), self._number - self._settings.round_trip - _SPARE_OFFERS)
        for number in [each for each in self._offers if each < min(oldest, self._number)]:
            if number not in in_force:
                del self._offers[number]
