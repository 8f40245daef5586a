"""A source: what it makes of each downlink, and the uplink with which it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from ..common.checks import whole_number
from ..common.linalg import Matrices
from ..precoding.methods import check_receiver
from .coding.mcs import AUTO
from .coding.modulation import constellation
from .control.planner import plain_precoders
from .estimation.em import Fit, fit_channels
from .estimation.tracking import ChannelTracker
from .frame.layout import Layout
from .frame.payload import Decoded, Grant, Observer, Traffic
from .frame.records import Announcement, ReceivedDownlink, Symbols, Uplink, no_symbols
from .frame.settings import LinkSettings
from .frame.stores import FrameStore, Schedule
from .frame.tagged import changed
from .phy.ofdm.settings import OfdmSettings
from .transport.counters import Progress
from .transport.files import Files
from .transport.packet_traffic import PacketTraffic
from .transport.pdus import PduStreams
from .transport.uncoded import UncodedTraffic

DEFAULT_MCS = AUTO
_PARTNER_PATIENCE = 16  # frames without its header, after which the partner counts as gone


@dataclass(frozen=True)
class Estimate:
    """A forwarded frame, ready for the echo canceller and the decoder."""

    record: ReceivedDownlink
    received: Symbols
    own: Symbols
    fit: Fit


class Source:
    """The state of one source, which its estimator and its endpoint share.

    Args:
        settings: the link's settings.
        number: 1 or 2.
        send: a file to send; without one the source sends random data.
        receive: where to write the partner's file. An old file stays until the new one is whole.
        pdus: over the air, carry PDUs in place of files. The node gets ports for them.
        pdu_queue: the bytes of PDUs that may wait; with 0 it follows the link's rate.
        seed: of the random data.
        meter: a `Meter` that is told what this source sent and decoded.
        receiver: "mmse" or "zf".
        mcs: over the air, the modulation and code rate, such as "16qam-3/4", or "auto".
        session: over the air, a number that must be new after a restart; random by default.
        on_progress: over the air, is given the packet counters after every frame.
        traffic: fills and reads the payload in place of files or random data.
        echo_test: over the air, decode the own echo as if it were the partner.
    """

    def __init__(
        self,
        settings: LinkSettings,
        number: int,
        send: str | PathLike[str] | None = None,
        receive: str | PathLike[str] | None = None,
        *,
        pdus: bool = False,
        pdu_queue: int = 0,
        seed: int = 0,
        meter: Observer | None = None,
        receiver: str = "mmse",
        mcs: str = DEFAULT_MCS,
        session: int | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        traffic: Traffic | None = None,
        echo_test: bool = False,
    ) -> None:
        self.settings, self.meter = settings, meter
        self.index = whole_number("number", number, 1, 2) - 1
        self._zero_forcing = check_receiver(receiver) == "zf"
        self._layout = Layout(settings)
        round_trip = settings.delay + settings.lead
        link = self.index, settings.streams[self.index], self._layout.cells
        seed = whole_number("seed", seed, 0, 2**63)
        self.files = Files(*((None, None) if traffic else (send, receive)))
        files: tuple[Any, Any] = self.files.source, self.files.sink
        self.pdus = PduStreams(pdu_queue, round_trip) if pdus else None
        if self.pdus:
            if send or receive or traffic or echo_test:
                raise ValueError("a source carries either PDUs, or files or test data")
            if not isinstance(settings, OfdmSettings):
                raise ValueError("PDUs need OfdmSettings: the flat link corrects no errors")
            files = self.pdus.source if settings.streams[self.index] else None, self.pdus.sink
        self.snapshot: Estimate | None = None  # the latest, for displays
        self._echo_test = echo_test
        self.traffic: Any
        if traffic:
            self.traffic = traffic
        elif isinstance(settings, OfdmSettings):
            self.traffic = PacketTraffic(
                *link,
                mcs,
                2 * round_trip,
                seed,
                *files,
                session=session,
                subcarriers=settings.subcarriers - settings.phase_pilots,
                on_progress=on_progress,
                wire=settings.wire,
            )
        else:
            self.traffic = UncodedTraffic(*link, seed, self.files)
        self._sent: FrameStore[Symbols] = FrameStore(round_trip + 1)
        self._plain = Announcement(-1, plain_precoders(settings)[self.index])
        self._in_use = self._plain
        self._precoders = Schedule(self._plain, round_trip + 1)
        self._downlink_channel = ChannelTracker(settings.align)
        self._partner_until = self._estimated = self._answered = -1

    def __repr__(self) -> str:
        ends = {"sends": self.files.source, "receives": self.files.sink and self.files.sink.path}
        files = "".join(f", {verb} {file}" for verb, file in ends.items() if file)
        carries = ", carries PDUs" if self.pdus else files
        return f"<Source {self.index + 1} on {type(self.settings).__name__}{carries}>"

    @property
    def has_precoder(self) -> bool:
        return self._in_use is not self._plain

    def start(self) -> None:
        """Its flowgraph starts, or goes on after `unlock()`, which drops the frames under way."""
        self._answered = max(self._answered, self._estimated)
        self.files.open()

    def may_estimate(self, frame: int) -> bool:
        """Whether the uplink that this downlink echoes has been made, if it ever will be.

        On the air it has. In a replay, nothing else keeps `estimate` from outrunning `answer`.
        """
        asked_in = frame - self.settings.delay - self.settings.lead
        return self._answered >= min(asked_in, self._estimated)

    def estimate(self, received: ReceivedDownlink, symbols: Symbols) -> Estimate | None:
        """Fits the channels of a forwarded frame, if there is one.

        This runs ahead of `answer`, in another thread, so it changes nothing that that reads.
        """
        self._estimated = max(self._estimated, received.frame)
        if self._echo_test:
            received = changed(received, partner=received.echo)
        if received.partner is None or received.partner.streams == 0:
            return None
        own = self._sent.get(received.frame - self.settings.delay)
        if own is None or self._echo_test:
            own = np.zeros((0, *symbols.shape[1:]), np.complex64)
        points = constellation(received.partner.bits_per_symbol)
        sender = self.index if self._echo_test else 1 - self.index
        fit, symbols, own = fit_channels(
            symbols, own, sender, received.partner.streams, points, self._layout
        )
        fit = fit.for_zero_forcing() if self._zero_forcing else fit
        record = changed(received, stream_mse=fit.stream_mse)
        self.snapshot = Estimate(record, symbols, own, fit)
        return self.snapshot

    def answer(
        self, received: ReceivedDownlink, estimates: Symbols
    ) -> tuple[Uplink, Symbols, Matrices]:
        """Takes a decoded downlink; returns the next uplink, its symbols and their precoder."""
        answer = self._answer(received, estimates)
        self._answered = max(self._answered, received.frame)
        return answer

    def _answer(
        self, received: ReceivedDownlink, estimates: Symbols
    ) -> tuple[Uplink, Symbols, Matrices]:
        self._receive(
            changed(received, partner=received.echo) if self._echo_test else received, estimates
        )
        settings, frame = self.settings, received.frame + self.settings.lead
        if not received.answered:
            nothing = no_symbols(settings.most_streams, settings.subcarriers)
            return (
                Uplink(frame, None, tx_context=received.tx_context),
                nothing,
                self._plain.precoder,
            )
        orders = self._in_use = self._precoders.at(frame)
        ready = self.has_precoder and received.frame <= self._partner_until
        streams = settings.slots[frame % len(settings.slots)][self.index]
        grant = Grant(min(streams, orders.streams or streams), orders.advice)
        payload = self.traffic.next_payload(frame, ready, grant)
        points = constellation(payload.header.bits_per_symbol)
        symbols = self._layout.assemble(self.index, payload.labels, points.points)
        self._sent.put(frame, symbols[: payload.header.streams])
        if self.meter:
            self.meter.sent(self.index, frame, payload)
        feedback = self._downlink_channel.estimate
        uplink = Uplink(
            frame, payload.header, feedback, orders.number, payload.quality, received.tx_context
        )
        return uplink, symbols, orders.precoder

    def _receive(self, received: ReceivedDownlink, estimates: Symbols) -> None:
        if received.channel:
            self._downlink_channel.update(received.channel)
        if received.announcement:
            self._precoders.add(received.announcement.first_frame, received.announcement)
        frame = received.frame - self.settings.delay
        decoded = None
        if received.partner:
            self._partner_until = received.frame + _PARTNER_PATIENCE
            payload = np.zeros((0, self._layout.cells), np.complex64)
            mse = np.zeros(payload.shape, np.float32)
            if received.stream_mse is not None:
                payload = self._layout.payload(estimates[: received.partner.streams])
                mse = self._layout.per_cell(received.stream_mse)
            gain = np.ones_like(mse) if self._zero_forcing else 1 - mse
            decoded = Decoded(frame, received.partner, payload, mse, gain, received.method)
            self.traffic.deliver(decoded)
        if self.meter:
            self.meter.received(self.index, frame, decoded)
