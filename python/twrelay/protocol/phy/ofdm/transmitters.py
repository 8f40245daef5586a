"""Put sounding and control ahead of a burst's precoded part, and make samples of it."""

import math

import numpy as np

from ...frame.observer import Observer
from ...frame.records import Downlink, Symbols, Uplink
from ...frame.sequences import FRAME_NUMBERS
from ...frame.settings import RELAY
from ...frame.tx_context import DownlinkReply, Timing, UplinkReply
from ...wire import control_code
from ...wire.fields import SourceFields
from ...wire.fragments import Splitter
from .reporter import Reporter
from .settings import OfdmSettings
from .waveform import Samples, Waveform

Burst = tuple[int, Samples]  # with the sample at which it starts


class _Transmitter:
    def __init__(self, settings: OfdmSettings, node: int, observer: Observer | None) -> None:
        self._settings, self._node, self._observer = settings, node, observer
        self._waveform = Waveform(settings)

    def _burst(
        self,
        frame: int,
        control: Symbols,
        sounding: slice,
        precoded: Symbols | None,
        timing: Timing,
    ) -> Burst:
        """`control` (symbols, K) leaves on the control beam, with the sounding in its place."""
        symbols = self._waveform.beams[self._node][:, None] * control
        symbols[:, sounding] = self._waveform.soundings[self._node]
        start, samples, factor = self._waveform.burst(self._node, symbols, timing, precoded)
        if self._observer and precoded is not None:
            power = float(np.vdot(precoded, precoded).real) / precoded[0].size
            self._observer.transmitted(self._node, frame, factor * power)
        return start, samples


class SourceTransmitter(_Transmitter):
    def __init__(self, settings: OfdmSettings, node: int, observer: Observer | None) -> None:
        super().__init__(settings, node, observer)
        self._reporter = Reporter(settings)

    def send(self, uplink: Uplink, reply: UplinkReply, precoded: Symbols) -> Burst:
        settings, parts, source = self._settings, self._settings.format, self._node
        if reply.ranging:
            self._reporter = Reporter(settings)  # the relay may be a new one
            symbols = self._waveform.beams[source][:, None] * self._waveform.preambles[source]
            return self._waveform.burst(source, symbols, reply.timing)[:2]
        lean = precoded.shape[1] > settings.precoded_symbols
        room = settings.control_room(parts.uplink_control, reply.offered_bits)
        fragment = self._reporter.fragment(uplink, reply, 0 if lean or reply.joining else room)
        fields = SourceFields(
            uplink.header,
            reply.advance,
            reply.cfo_correction,
            timed=True,
            control_bits=reply.offered_bits if fragment else 0,
            wanted_bits=reply.wanted_bits,
            lean=lean,
            wants_control=self._reporter.has_news or uplink.steady,
            backoff=reply.backoff,
        )
        head = parts.precoded(parts.uplink_precoded, lean).start
        control = np.zeros((head, settings.subcarriers), np.complex64)
        comb, salt = (source, 2), settings.digest + source
        header = settings.wire.pack_uplink(uplink.frame, fields, uplink.precoder, uplink.quality)
        control_code.write(
            control[parts.uplink_header], comb, header, control_code.ROBUST_BITS, salt
        )
        if fragment:
            salt += uplink.frame % FRAME_NUMBERS << 8
            control_code.write(
                control[parts.uplink_control], comb, fragment, reply.offered_bits, salt
            )
        control *= math.sqrt(2)  # it has half of the subcarriers
        return self._burst(uplink.frame, control, parts.uplink_sounding, precoded, reply.timing)


class RelayTransmitter(_Transmitter):
    def __init__(self, settings: OfdmSettings, observer: Observer | None) -> None:
        super().__init__(settings, RELAY, observer)
        parts = settings.format
        self._beacon = np.zeros((parts.downlink_precoded.start, settings.subcarriers), np.complex64)
        self._beacon[parts.preamble] = self._waveform.preambles[RELAY]
        settings.beacon.write(self._beacon[parts.beacon, self._waveform.beacon_band])
        self._full_until = 0  # the last downlink that orders a full uplink
        self._announced: tuple[bytes, ...] = ()
        self._splitters = (Splitter(), Splitter())

    def send(self, downlink: Downlink, reply: DownlinkReply, precoded: Symbols) -> Burst:
        settings, parts = self._settings, self._settings.format
        if downlink.announcements and downlink.announcements != self._announced:
            self._announced = downlink.announcements
            for splitter, code in zip(self._splitters, downlink.announcements, strict=True):
                splitter.start(code)
        if reply.joining or reply.asked or downlink.announcing:
            # Long enough for what answers it, or for a second try.
            self._full_until = downlink.frame + settings.round_trip + 2
        control = self._beacon[: parts.precoded(parts.downlink_precoded, reply.lean).start].copy()
        if parts.spare and not reply.joining:
            control[:] = 0
        salt, sources = settings.digest + RELAY, []
        for source, splitter in enumerate(self._splitters):
            bits, advance = reply.offered_bits[source], reply.advances[source]
            room = settings.control_room(parts.downlink_control, bits)
            if fragment := b"" if reply.lean or reply.joining else splitter.take(room):
                payload_salt = salt + (downlink.frame % FRAME_NUMBERS << 8)
                control_code.write(
                    control[parts.downlink_control], (source, 2), fragment, bits, payload_salt
                )
            sources.append(
                SourceFields(
                    downlink.headers[source],
                    advance or 0.0,
                    reply.cfo_corrections[source],
                    advance is not None,
                    bits if fragment else 0,
                    reply.wanted_bits[source],
                    reply.lean,
                    downlink.frame <= self._full_until,
                    reply.joining,
                    reply.reports[source],
                    reply.backoffs[source],
                )
            )
        header = settings.wire.pack_downlink(downlink.frame, downlink.method, sources)
        control_code.write(
            control[parts.downlink_header], control_code.ALL, header, control_code.ROBUST_BITS, salt
        )
        forwarded = precoded if any(downlink.headers) else None
        frame = downlink.frame - settings.delay
        return self._burst(frame, control, parts.downlink_sounding, forwarded, Timing(reply.start))
