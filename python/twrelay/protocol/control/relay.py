"""The relay's side of control: reports CSI, takes the plans, and prepares each downlink."""

from collections import deque
from dataclasses import dataclass

from ...bindings import _dsp
from ...common.linalg import Matrices
from ..estimation.prediction import Predictor, find_predictor
from ..frame.observer import Observer
from ..frame.records import Downlink, Forwarding, ReceivedUplink, Symbols
from ..frame.settings import MAX_DELAY, RELAY, LinkSettings
from .announcer import Announced, Announcer
from .method_share import MethodLabels, MethodShare
from .plan import BETWEEN_DESIGNS, NO_PRECODING, Csi, FeedbackState, Plan, plain_relay
from .relay_csi import RelayCsi


@dataclass(frozen=True)
class _Report:
    """What a controller was told, for a design that holds from `frame`."""

    frame: int
    g_frame: int
    numbers: tuple[int, ...]  # of the announcements in force


class Relay:
    """For each uplink: `adopt` the plans that are due, `observe`, ask with `csi`, and `forward`."""

    def __init__(
        self,
        settings: LinkSettings,
        observer: Observer | None = None,
        predictor: Predictor | str | None = None,
    ) -> None:
        self._settings, self._observer = settings, observer
        self._csi = RelayCsi(settings, find_predictor(predictor))
        self.announcer = Announcer(settings)
        self._matrices = [plain_relay(settings)] * len(settings.slots)  # the latest A_r for each
        self._reports: deque[_Report] = deque(maxlen=MAX_DELAY + 8)
        self._answered: _Report | None = None  # by the plan in force
        self._planned_method = NO_PRECODING
        self._counted = 0, 0  # a plan's number, and the frames that it has had
        self._labels = MethodLabels()
        self.method = NO_PRECODING  # of the latest frame that was forwarded
        self.share = MethodShare()
        self.used = self.announcer.in_use.copy()  # by each source in that frame

    def observe(self, uplink: ReceivedUplink) -> bool:
        """Whether there is new CSI."""
        if uplink.frame >= 0:
            self.announcer.follow(uplink.frame, uplink.precoders)
        return self._csi.observe(uplink)

    def csi(self, uplink: ReceivedUplink, missed_designs: int = 0) -> Csi:
        csi, held, first = self._csi, self.announcer.in_use, uplink.frame + self._settings.latency
        numbers = tuple(each.offer.plan.number if each.offer else 0 for each in held)
        state = FeedbackState(
            g_frame=csi.g_frame,
            correlation=tuple(float(each.correlation or 0) for each in csi.estimates),
            predicted=tuple(each.predicted for each in csi.estimates),
            sources=(held[0].sources[0], held[1].sources[1]),
            streams=(held[0].streams[0], held[1].streams[1]),
            numbers=numbers,
            counted=self._counted[1] if numbers[0] == self._counted[0] else 0,
            announcing=first < self.announcer.free_from,
            room=uplink.room,
            missed_designs=missed_designs,
            adaptive=tuple(each.adaptive if each else None for each in uplink.qualities),
            received_db=tuple(each.received_db if each else None for each in uplink.qualities),
        )
        if self._observer:
            self._observer.forecast(uplink.frame, state.predicted)
        self._reports.append(_Report(first, state.g_frame, tuple(each.number for each in held)))
        return Csi(uplink.frame, csi.channels, csi.noise, state)

    def adopt(self, plan: Plan) -> None:
        while self._reports and self._reports[0].frame <= plan.frame:
            self._answered = self._reports.popleft()
        self._matrices[plan.frame % len(self._matrices)] = plan.relay
        self._planned_method = plan.method
        self.announcer.offer(plan.sources, self._answered.g_frame if self._answered else plan.frame)

    def forward(self, uplink: ReceivedUplink, symbols: Symbols) -> tuple[Downlink, Matrices]:
        """The downlink that forwards this slot, and its A_r (K, M, M).

        A_r is scaled by the power really received: as designed, on a channel that has since
        changed, it can send many times τ_r. A silent subcarrier gets zero.
        """
        if uplink.frame >= 0:
            self.announcer.advance(uplink.frame, uplink.room, uplink.has_room)
        if any(uplink.headers):
            self._account_for(uplink)
        matrix = self._matrices[uplink.frame % len(self._matrices)]
        frame, label = uplink.frame + self._settings.delay, self._labels.index(self.method)
        messages, announcing = self.announcer.messages, self.announcer.wants_room
        downlink = Downlink(frame, uplink.headers, messages, label, uplink.tx_context, announcing)
        power = self._settings.power[RELAY] * (1 - uplink.blanked)  # the rest is no louder for it
        scaled = _dsp.scale_to_power(matrix, symbols, power)
        if self._observer and any(uplink.headers):
            self._observer.applied(uplink.frame, lambda: self._forwarding(scaled))
        return downlink, scaled

    def _forwarding(self, matrix: Matrices) -> Forwarding:
        sources, channels = (self.used[0].sources[0], self.used[1].sources[1]), self._csi.channels
        return Forwarding(
            self.method, sources, matrix, channels, self._csi.noise if channels else ()
        )

    def _account_for(self, uplink: ReceivedUplink) -> None:
        for source, number in enumerate(uplink.precoders):
            if number is not None and number != self.used[source].number:
                self.used[source] = self.announcer.find(number)
        expected = self._answered.numbers if self._answered else ()
        fits = all(n in (None, e) for n, e in zip(uplink.precoders, expected, strict=False))
        counts = fits and self._planned_method != BETWEEN_DESIGNS and self._count(uplink, self.used)
        self.method = self._planned_method if counts else BETWEEN_DESIGNS
        offer = self.used[0].offer
        self.share.add(self.method, announced=offer is not None)
        if self._observer:
            age = uplink.frame - offer.csi_frame if offer else None
            self._observer.forwarded(uplink.frame, self.method, age)

    def _count(self, uplink: ReceivedUplink, used: list[Announced]) -> bool:
        """False for a frame beyond its method's turn, so that turns are equal."""
        first, second = (each.offer.plan if each.offer else None for each in used)
        if not (first and first.turn_frames):
            return True
        number, frames = self._counted if self._counted[0] == first.number else (first.number, 0)
        counts = first is second and all(uplink.headers) and frames < first.turn_frames
        self._counted = number, frames + counts
        return counts
