"""A source: what it makes of each downlink, and the uplink with which it answers."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..precoding.linalg import Matrices
from ..precoding.methods import check_receiver
from .layout import Layout
from .modulation import constellation
from .planner import plain_precoders
from .records import HeardDownlink, Symbols, Uplink
from .refit import Fit, fit_channels
from .settings import LinkSettings, whole_number
from .stores import FrameStore, Schedule
from .tracking import ChannelTracker
from .traffic import Decoded, Observer
from .uncoded import UncodedTraffic


class Source:
    """The state of one source, which its estimator and its endpoint share.

    Args:
        settings: the link's settings.
        number: 1 or 2.
        send: a file to send; without one the source sends random data.
        receive: where to write the partner's file.
        seed: of the random data.
        meter: a `Meter` that is told what this source sent and decoded.
        receiver: "mmse" or "zf".
    """

    def __init__(
        self,
        settings: LinkSettings,
        number: int,
        send: str | PathLike[str] | None = None,
        receive: str | PathLike[str] | None = None,
        *,
        seed: int = 0,
        meter: Observer | None = None,
        receiver: str = "mmse",
    ) -> None:
        self.settings = settings
        self.index = whole_number("number", number, 1, 2) - 1
        self._zero_forcing = check_receiver(receiver) == "zf"
        self._layout = Layout(settings)
        self.traffic = UncodedTraffic(
            self.index,
            settings.streams[self.index],
            self._layout.cells,
            whole_number("seed", seed, 0, 2**63),
            Path(send) if send else None,
            Path(receive) if receive else None,
        )
        self._meter = meter
        in_flight = settings.delay + settings.lead + 1
        self._sent: FrameStore[Symbols] = FrameStore(in_flight)
        self._plain = plain_precoders(settings)[self.index]
        self._precoders: Schedule[Matrices] = Schedule(self._plain, in_flight)
        self._downlink_channel = ChannelTracker()

    def estimate(
        self, heard: HeardDownlink, symbols: Symbols
    ) -> tuple[HeardDownlink, Symbols, Fit] | None:
        """Fits the channels of a forwarded frame, if there is one; also returns the own symbols.

        This runs ahead of `answer`, in another thread, so it changes no state.
        """
        if heard.partner is None or heard.partner.streams == 0:
            return None
        own = self._sent.get(heard.frame - self.settings.delay)
        if own is None:
            own = np.zeros((0, *symbols.shape[1:]), np.complex64)
        points = constellation(heard.partner.bits_per_symbol)
        fit = fit_channels(
            symbols, own, 1 - self.index, heard.partner.streams, points, self._layout
        )
        if self._zero_forcing:
            return replace(heard, stream_mse=fit.zf_stream_mse), own, fit.for_zero_forcing()
        return replace(heard, stream_mse=fit.stream_mse), own, fit

    def answer(self, heard: HeardDownlink, estimates: Symbols) -> tuple[Uplink, Symbols, Matrices]:
        """Takes a decoded downlink; returns the next uplink, its symbols and their precoder."""
        self._receive(heard, estimates)
        frame = heard.frame + self.settings.lead
        precoder = self._precoders.at(frame)
        payload = self.traffic.next_payload(frame, ready=precoder is not self._plain)
        points = constellation(payload.header.bits_per_symbol)
        symbols = self._layout.assemble(self.index, points.modulate(payload.labels))
        self._sent.put(frame, symbols[: payload.header.streams])
        if self._meter:
            self._meter.sent(self.index, frame, payload)
        return Uplink(frame, payload.header, self._downlink_channel.estimate), symbols, precoder

    def _receive(self, heard: HeardDownlink, estimates: Symbols) -> None:
        if heard.channel:
            self._downlink_channel.update(heard.channel)
        if heard.announcement:
            self._precoders.add(heard.announcement.first_frame, heard.announcement.precoder)
        frame = heard.frame - self.settings.delay
        decoded = None
        if heard.partner and heard.stream_mse is not None:
            payload = self._layout.payload(estimates[: heard.partner.streams])
            mse = self._layout.per_cell(heard.stream_mse)
            gain = np.ones_like(mse) if self._zero_forcing else 1 - mse
            decoded = Decoded(frame, heard.partner, payload, mse, gain)
            self.traffic.deliver(decoded)
        if self._meter:
            self._meter.received(self.index, frame, decoded)
