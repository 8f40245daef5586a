"""The half of a source that comes after its decoder."""

from typing import Any

from ...common.linalg import Matrices
from ..coding.modulation import constellation
from ..control.plan import plain_precoders
from ..estimation.forecast import Forecast
from ..estimation.prediction import Predictor
from ..frame.layout import Layouts
from ..frame.observer import Observer
from ..frame.payload import Grant
from ..frame.records import (
    Announcement,
    ChannelEstimate,
    ReceivedDownlink,
    Symbols,
    Uplink,
    no_symbols,
)
from ..frame.settings import LinkSettings
from ..frame.stores import Schedule
from .delivery import decoded_payload
from .memory import FrameMemory

_PARTNER_PATIENCE = 16  # frames without its header, after which the partner counts as gone
_FRAMES_BETWEEN_SIZINGS = 16  # of a report


class Endpoint:
    """Hands each decoded downlink to the `traffic`, and answers it with an uplink.

    A `steady` one keeps the link to full frames.
    """

    def __init__(
        self,
        settings: LinkSettings,
        index: int,
        traffic: Any,
        layouts: Layouts,
        memory: FrameMemory,
        predictor: Predictor | None,
        steady: bool = False,
    ) -> None:
        self._settings, self._index, self._layouts, self._memory = settings, index, layouts, memory
        self._steady = steady
        self.traffic = traffic
        self.observers: list[Observer] = []
        self._plain = self._in_use = Announcement(
            -1, plain_precoders(settings)[index], 0, settings.streams[index]
        )
        self._announcements = Schedule(self._plain, settings.round_trip + 1)
        self._downlink_channel = Forecast(settings.align, predictor)
        self._report_frames, self._next_sizing = 1, 0
        self._partner_until = -1

    @property
    def has_precoder(self) -> bool:
        return self._in_use is not self._plain

    def answer(
        self, downlink: ReceivedDownlink, decoded: Symbols
    ) -> tuple[Uplink, Symbols, Matrices]:
        """Returns the next uplink, its symbols (most streams, T, K) and their precoder."""
        self._receive(downlink, decoded)
        answer = self._next_uplink(downlink)
        self._memory.answered = max(self._memory.answered, downlink.frame)
        return answer

    def _receive(self, downlink: ReceivedDownlink, symbols: Symbols) -> None:
        if downlink.channel:
            self._downlink_channel.update(downlink.channel)
        if downlink.announcement:
            self._announcements.add(downlink.announcement.first_frame, downlink.announcement)
        frame, decoded = downlink.frame - self._settings.delay, None
        if header := downlink.partner:
            self._partner_until = downlink.frame + _PARTNER_PATIENCE
            estimate = self._memory.estimates.take(downlink.frame)
            decoded = decoded_payload(
                frame, header, downlink, symbols, estimate, self._layouts.of(symbols)
            )
            self.traffic.deliver(decoded)
        for observer in self.observers:
            observer.received(self._index, frame, decoded)

    def _next_uplink(self, downlink: ReceivedDownlink) -> tuple[Uplink, Symbols, Matrices]:
        settings, index, context = self._settings, self._index, downlink.tx_context
        frame = downlink.frame + settings.lead
        if not downlink.answered:
            nothing = no_symbols(settings.most_streams, settings.subcarriers)
            return Uplink(frame, None, tx_context=context), nothing, self._plain.precoder
        in_use = self._in_use = self._announcements.at(frame)
        ready = downlink.frame <= self._partner_until
        layout = (
            self._layouts.lean if downlink.lean_answer and not self._steady else self._layouts.full
        )
        streams = settings.slots[frame % len(settings.slots)][index]
        grant = Grant(min(streams, in_use.streams or streams), in_use.advice, layout.cells)
        payload = self.traffic.next_payload(frame, ready, grant)
        points = constellation(payload.header.bits_per_symbol).points
        symbols = layout.assemble(index, payload.labels, points)
        self._memory.sent.put(frame, symbols[: payload.header.streams])
        for observer in self.observers:
            observer.sent(index, frame, payload)
        feedback = self._feedback(downlink)
        uplink = Uplink(
            frame, payload.header, feedback, in_use.number, payload.quality, context, self._steady
        )
        return uplink, symbols, in_use.precoder

    def _feedback(self, downlink: ReceivedDownlink) -> ChannelEstimate | None:
        """G for the downlink that the relay will design with this report."""
        settings = self._settings
        if not settings.reports_forecasts:
            return self._downlink_channel.latest
        # A longer report arrives later, and then serves until the next has.
        ahead = settings.round_trip + settings.latency + 1.5 * (self._report_frames - 1)
        forecast = self._downlink_channel.at(downlink.frame + ahead + settings.payload_lag)
        if forecast and forecast.correlation != 1 and downlink.frame >= self._next_sizing:
            self._report_frames = settings.report_frames(forecast, downlink.tx_context)
            self._next_sizing = downlink.frame + _FRAMES_BETWEEN_SIZINGS
        return forecast
