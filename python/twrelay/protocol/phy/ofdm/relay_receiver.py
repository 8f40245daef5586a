"""The relay's receiver: keeps the slot grid, times each source and reads its control."""

import math
from dataclasses import dataclass, field

from ...frame.records import ChannelEstimate, PayloadHeader, Quality, ReceivedUplink, Symbols
from ...frame.sequences import FRAME_NUMBERS, nearest_frame
from ...frame.tagged import changed
from ...frame.tx_context import DownlinkReply, Timing
from ...wire import control_code
from ...wire.fragments import Joiner
from .listener import Reception
from .settings import OfdmSettings
from .source_receiver import NO_FRAME
from .waveform import LEAST_MATCH, Waveform, Window

_TIMING_GAIN, _CFO_GAIN = 0.2, 0.03
_SILENT_FRAMES = 16  # beyond the round trip, before a source has to range again


@dataclass
class SourceState:
    advance: float | None = None
    cfo_correction: float = 0.0
    last_frame: int = 0  # in which it was heard or ranged
    received: bool = False  # in the latest uplink
    snr_db: float = 0.0
    lost: int = 0  # uplinks, while it was timed
    wanted_bits: int = control_code.ROBUST_BITS
    offered_bits: int = control_code.ROBUST_BITS
    reports: Joiner = field(default_factory=Joiner)


@dataclass(frozen=True)
class _Control:
    header: PayloadHeader | None = None
    channel: ChannelEstimate | None = None
    feedback: ChannelEstimate | None = None
    precoder: int | None = None
    quality: Quality | None = None


class RelayReceiver:
    def __init__(self, settings: OfdmSettings) -> None:
        self._settings = settings
        self._waveform = Waveform(settings)
        self.frame = 0  # of the next window
        self.skipped = 0  # bursts that could not be on time
        self.sources = (SourceState(), SourceState())
        self.restart()

    def restart(self) -> None:
        self._first = 0
        for state in self.sources:
            state.advance = None

    def wanted(self) -> tuple[int, int]:
        settings = self._settings
        return self._first, self._first + settings.format.uplink.stop * settings.symbol_samples

    def skip_to(self, now: int) -> None:
        frames = (now - self._first) // self._settings.frame_samples
        self.skipped += frames
        self._advance(frames)

    def _advance(self, frames: int) -> None:
        self.frame += frames
        self._first += frames * self._settings.frame_samples

    def nothing(self) -> Reception:
        return Reception(ReceivedUplink(NO_FRAME))

    def receive(self, window: Window | None, now: int) -> Reception:
        settings, parts = self._settings, self._settings.format
        controls, forwarded = [_Control(), _Control()], None
        if window and any(state.advance is not None for state in self.sources):
            start = Timing(window.start + parts.uplink.start * settings.symbol_samples)
            received = self._waveform.symbols(window, start, parts.uplink_precoded.stop)
            controls = [self._read(source, received) for source in range(2)]
            if any(control.header for control in controls):
                forwarded = received[:, parts.uplink_precoded]
        for source, control in enumerate(controls):
            self._keep_track(source, control.channel is not None, window)
        record = ReceivedUplink(
            self.frame,
            tuple(control.header for control in controls),
            tuple(control.channel for control in controls),
            tuple(control.feedback for control in controls),
            tuple(control.precoder for control in controls),
            tuple(
                settings.control_room(parts.downlink_control, state.offered_bits)
                for state in self.sources
            ),
            tuple(control.quality for control in controls),
        )
        reply = self._reply(now)
        self._advance(1)
        return Reception(record, forwarded, reply)

    def _read(self, source: int, received: Symbols) -> _Control:
        settings, parts, state = self._settings, self._settings.format, self.sources[source]
        if state.advance is None:
            return _Control()
        channel, late = self._waveform.estimate_channel(
            source, self.frame, received[:, parts.uplink_sounding]
        )
        # On half of the subcarriers, a source's control has twice the power.
        paths = math.sqrt(2) * self._waveform.control_channel(source, channel.matrix)
        reader = control_code.Reader(paths, channel.noise)
        comb, salt = (source, 2), settings.digest + source
        header = reader.read(received[:, parts.uplink_header], comb, control_code.ROBUST_BITS, salt)
        if header is None:
            return _Control()
        number, fields, precoder, quality = settings.wire.unpack_uplink(
            header, settings.streams[source]
        )
        if number != self.frame % FRAME_NUMBERS:
            return _Control()
        # The header says what was used, so these loops have no delay in them to make them ring.
        state.advance += _TIMING_GAIN * (fields.advance + late - state.advance)
        off = reader.cycles_per_symbol() * settings.fft_size / settings.symbol_samples
        state.cfo_correction += _CFO_GAIN * (fields.cfo_correction - off - state.cfo_correction)
        state.snr_db = reader.sinr_db()
        state.wanted_bits = control_code.payload_bits_for(state.snr_db)
        state.offered_bits = fields.wanted_bits

        feedback = None
        if fields.control_bits:
            control_payload = received[:, parts.uplink_control]
            fragment = reader.read(control_payload, comb, fields.control_bits, salt + (number << 8))
            if (report := state.reports.add(fragment)) and (
                found := settings.wire.decode_report(report, settings, source)
            ):
                feedback = changed(
                    found, frame=min(nearest_frame(found.frame, self.frame), self.frame)
                )
        return _Control(fields.payload, channel, feedback, precoder, quality)

    def _keep_track(self, source: int, received: bool, window: Window | None) -> None:
        settings, state = self._settings, self.sources[source]
        state.lost += state.received and not received
        state.received = received
        if received:
            state.last_frame = self.frame
        elif window and self.frame % 2 == source:
            parts = settings.format
            span = parts.ranging.stop * settings.symbol_samples
            start, score = self._waveform.locate(source, window, 0, span)
            if score > LEAST_MATCH:
                state.advance = parts.usual_advance + start - window.start - parts.ranging_guard
                state.cfo_correction, state.last_frame = 0.0, self.frame
        if self.frame - state.last_frame > settings.round_trip + _SILENT_FRAMES:
            state.advance = None

    def _reply(self, now: int) -> DownlinkReply | None:
        settings = self._settings
        start = self._first + settings.delay * settings.frame_samples
        start += settings.format.downlink.start * settings.symbol_samples
        if start - settings.pad < now + settings.turnaround * settings.sample_rate:
            self.skipped += 1
            return None
        return DownlinkReply(
            start,
            tuple(state.advance for state in self.sources),
            tuple(state.cfo_correction for state in self.sources),
            tuple(state.wanted_bits for state in self.sources),
            tuple(state.offered_bits for state in self.sources),
        )
