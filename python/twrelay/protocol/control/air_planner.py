"""The controller's logic over the air, where precoders are slow to arrive and may be lost."""

from typing import Any

from ...precoding.link import Link
from ...precoding.methods import design
from ..frame.records import METHOD_LABELS
from ..phy.ofdm.settings import OfdmSettings
from ..wire.fragments import MAX_MESSAGE_BYTES
from ..wire.v1.precoder_quantiser import Form, coarse_grid
from .announcer import Announcer
from .designer import Designer, form_of
from .fallback import Use
from .planner import FeedbackState, MethodChoice, Plan, any_link

_FRAMES_BETWEEN_DESIGNS = 3
_FRAMES_BETWEEN_UNUSED_DESIGNS = 10  # which only hindsight looks at
_FRAMES_A_TURN = 12  # of a method that alternates


class AirPlanner(MethodChoice):
    """Fits A_r in every frame to the precoders that the sources' headers show.

    A tuple of methods take turns. `balance` is then for all, and other options for the first.
    """

    def __init__(self, settings: OfdmSettings, method: Any, **options: Any) -> None:
        self._air = settings
        super().__init__(settings, method, **options)
        self._grid = coarse_grid(settings.subcarriers, settings.prefix)
        self._announcer = Announcer(settings)
        self._start(self._choice)

    def set_method(self, method: Any, **options: Any) -> None:
        settings = self._air
        size = 2 * settings.antennas[0] * settings.most_streams * settings.subcarriers
        for each, its_options in _turns(method, options):
            if form_of(each, its_options) is Form.LONG and size > MAX_MESSAGE_BYTES:
                raise ValueError(f"method {each!r}: its precoders are too large to announce")
            for streams in settings.slots:
                design(any_link(settings), each, streams, **its_options)
        self._choice = (method, options)

    @property
    def use(self) -> Use:
        return self._designers[self._turn][0].use

    def reset(self) -> None:
        self._start(self._choice)

    def _start(self, choice: tuple[Any, dict[str, Any]]) -> None:
        turns = _turns(*choice)
        self._designers = [  # by turn, then by slot
            [Designer(self._air, *turn, most, len(turns) == 1) for most in self._air.slots]
            for turn in turns
        ]
        self._planned_for, self._turn = choice, 0
        self._next_design = self._turn_ends = 0

    def plan(self, frame: int, link: Link, feedback_state: FeedbackState) -> Plan:
        if self._planned_for is not (choice := self._choice):
            self._start(choice)
        announcer, first, coarse = self._announcer, frame + self._air.latency, link[self._grid]
        announcer.follow(frame, first, feedback_state.in_use)
        if len(self._designers) > 1 and frame >= max(self._turn_ends, self._next_design):
            self._turn = (self._turn + bool(self._turn_ends)) % len(self._designers)
            self._turn_ends = frame + _FRAMES_A_TURN
        designers = self._designers[self._turn]
        changes = [designer.observe(frame, coarse, feedback_state) for designer in designers]
        if frame >= self._next_design or any(changes):
            self._design_sources(frame, link, coarse, feedback_state)

        held, latest = announcer.in_use, announcer.latest
        if held[0].turn is not None and held[0].turn < len(self._designers):
            designers = self._designers[held[0].turn]
        relay, label = designers[first % len(designers)].relay(link, held)
        return Plan(
            first,
            relay,
            latest.first_frame,
            latest.sources,
            announcer.codes,
            held[0].csi_frame,
            METHOD_LABELS.index(label),
            tuple(each.number for each in held),
        )

    def _design_sources(
        self, frame: int, link: Link, coarse: Link, feedback_state: FeedbackState
    ) -> None:
        designers = self._designers[self._turn]
        by_slot = [designer.orders(frame, link, coarse) for designer in designers]
        orders = [by_slot[source % len(by_slot)][source] for source in range(2)]
        first, sending = self._announcer.offer(frame, orders, self._turn, feedback_state)
        for designer in designers:
            designer.would_hold_from(first)
        used = any(designer.use is Use.ALL for designer in designers)
        wait = _FRAMES_BETWEEN_DESIGNS if used else _FRAMES_BETWEEN_UNUSED_DESIGNS
        self._next_design = frame + max(wait, sending)


def _turns(method: Any, options: dict[str, Any]) -> list[tuple[Any, dict[str, Any]]]:
    first, *others = method if isinstance(method, tuple) and method else (method,)
    shared = {"balance": options["balance"]} if "balance" in options else {}
    return [(first, options), *((other, shared) for other in others)]
