"""The relay's receiver: keeps the slot grid, times each source and reads its control."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...frame.records import ChannelEstimate, PayloadHeader, Quality, ReceivedUplink
from ...frame.sequences import FRAME_NUMBERS, nearest_frame
from ...frame.tagged import changed
from ...frame.tx_context import DownlinkReply, Timing
from ...wire import control_code
from ...wire.control_rate import ControlRate
from ...wire.csi_quantiser import decode_report, report_mark
from ...wire.fields import SourceFields
from ...wire.fragments import Joiner
from .gain_control import GainControl
from .interference import HitCount, ReceivedBurst
from .level import burst_rms, decibels, unclipped
from .listener import Reception
from .power_control import Arrival, PowerControl
from .reporter import REPORT_LIFE
from .settings import OfdmSettings
from .source_receiver import NO_FRAME
from .waveform import LEAST_MATCH, Waveform, Window

_TIMING_GAIN, _CFO_GAIN = 0.2, 0.03
_SILENT_FRAMES = 16  # beyond the round trip, before a source has to range again
_MISSING_FRAMES = 2  # that a source may be late by, before it counts as missing


@dataclass
class SourceState:
    advance: float | None = None
    cfo_correction: float = 0.0
    last_frame: int = 0  # in which it was heard or ranged
    due: int = 0  # the frame in which it should next be heard
    received: bool = False  # in the latest uplink
    snr_db: float = 0.0
    channel: ChannelEstimate | None = None  # from its last sounding
    rms: float = 0.0  # of its last sounding, over the antennas, as if nothing had clipped
    backoff: int | None = None  # that it last had
    lost: int = 0  # uplinks, while it was timed
    wanted_bits: int = control_code.ROBUST_BITS
    offered_bits: int = control_code.ROBUST_BITS
    control_rate: ControlRate = field(default_factory=ControlRate)
    reports: Joiner = field(default_factory=Joiner)
    report: ChannelEstimate | None = None  # the latest
    report_mark: int = 0


@dataclass(frozen=True)
class _Control:
    header: PayloadHeader | None = None
    channel: ChannelEstimate | None = None
    feedback: ChannelEstimate | None = None
    precoder: int | None = None
    quality: Quality | None = None
    lean: bool = False
    wants_control: bool = False
    is_read: bool = False


class RelayReceiver:
    def __init__(self, settings: OfdmSettings, gains: GainControl) -> None:
        self._settings, self._gains = settings, gains
        self._power = PowerControl(settings)
        self._waveform = Waveform(settings)
        self.frame = 0  # of the next window
        self.skipped = 0  # bursts that could not be on time
        self.sources = (SourceState(), SourceState())
        self.hits = HitCount()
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
        controls, burst = [_Control(), _Control()], None
        if window and any(state.advance is not None for state in self.sources):
            start = Timing(window.start + parts.uplink.start * settings.symbol_samples)
            bins = self._waveform.symbols(window, start, parts.uplink_precoded.stop)
            burst = ReceivedBurst(*bins, parts.uplink_control.stop)
            if all(state.received for state in self.sources):  # ranging looks like interference
                self.hits.add(self.frame, burst)
            controls = [self._read(source, burst) for source in range(2)]
        rms = self._control_power(window, controls) if window else None
        for source, control in enumerate(controls):
            self._keep_track(source, control.is_read, window)
        joining = bool(parts.spare) and any(map(self._is_missing, self.sources))
        kinds = {control.lean for control in controls if control.header}
        # A source that missed an order sends the other kind, and the beacon needs a full frame.
        forwards = kinds == {False} or (kinds == {True} and not joining)
        lean, forwarded, blanked = forwards and kinds == {True}, None, 0.0
        if forwards and burst:
            forwarded, blanked = burst.precoded(parts.precoded(parts.uplink_precoded, lean))
        record = ReceivedUplink(
            self.frame,
            tuple(control.header if forwards else None for control in controls),
            tuple(control.channel for control in controls),
            tuple(control.feedback for control in controls),
            tuple(control.precoder for control in controls),
            tuple(
                settings.control_room(parts.downlink_control, state.offered_bits)
                for state in self.sources
            ),
            tuple(control.quality for control in controls),
            has_room=not (lean or joining),
            blanked=blanked,
            backoffs=tuple(state.backoff for state in self.sources),
        )
        reply = self._reply(now, lean, joining, any(control.wants_control for control in controls))
        self._advance(1)
        return Reception(record, forwarded, reply, rms)

    def _control_power(self, window: Window, controls: list[_Control]) -> float | None:
        """Returns the level of the uplinks, if there are any."""
        if not any(control.is_read for control in controls):
            return None
        parts, arrivals = self._settings.format, list[Arrival | None]([None, None])
        head = slice(0, parts.uplink_header.stop)
        rms = burst_rms(window.powers[parts.uplink], head, parts.uplink_precoded)
        # Clipping shrinks both sources alike.
        level = self._settings.level * unclipped(rms) / max(rms, 1e-9)
        for source, (state, control) in enumerate(zip(self.sources, controls, strict=True)):
            if control.channel:
                state.channel, matrix = control.channel, control.channel.matrix
                scaled = level * math.sqrt(np.vdot(matrix, matrix).real / matrix.size)
                state.rms = scaled / window.scale
                arrivals[source] = Arrival(decibels(scaled), state.snr_db, state.backoff)
        self._power.observe(arrivals, self._gains.most_level_db)
        return rms

    def _read(self, source: int, burst: ReceivedBurst) -> _Control:
        settings, parts, state = self._settings, self._settings.format, self.sources[source]
        if state.advance is None:
            return _Control()
        reader, channel, late = self._waveform.sound(
            source, self.frame, burst, parts.uplink_sounding
        )
        received, comb, salt = burst.control, (source, 2), settings.digest + source
        header = reader.read(received[:, parts.uplink_header], comb, control_code.ROBUST_BITS, salt)
        if header is None:
            return _Control()
        number, fields, precoder, quality = settings.wire.unpack_uplink(
            header, settings.streams[source]
        )
        if number != self.frame % settings.wire.uplink_numbers:
            return _Control()
        # The header says what was used, so these loops have no delay in them to make them ring.
        if channel:
            state.advance += _TIMING_GAIN * (fields.advance + late - state.advance)
        off = reader.cycles_per_symbol() * settings.fft_size / settings.symbol_samples
        state.cfo_correction += _CFO_GAIN * (fields.cfo_correction - off - state.cfo_correction)
        state.snr_db = reader.sinr_db()
        state.offered_bits, state.backoff = fields.wanted_bits, fields.backoff

        feedback = self._unchanged_report(state, fields)
        if fields.control_bits:
            salt += self.frame % FRAME_NUMBERS << 8
            fragment = reader.read(
                received[:, parts.uplink_control], comb, fields.control_bits, salt
            )
            feedback = self._new_report(source, fragment, fields.control_bits)
        state.report = feedback or state.report
        state.wanted_bits = state.control_rate.wanted(state.snr_db)
        return _Control(
            fields.payload,
            channel,
            feedback,
            precoder,
            quality,
            fields.lean,
            fields.wants_control,
            is_read=True,
        )

    def _unchanged_report(self, state: SourceState, fields: SourceFields) -> ChannelEstimate | None:
        """A source that asks for no control part says thereby that its report still holds."""
        measured = self.frame - self._settings.lead
        if (
            state.report
            and not fields.wants_control
            and measured - state.report.frame >= REPORT_LIFE
        ):
            return changed(state.report, frame=measured)
        return None

    def _new_report(self, source: int, fragment: bytes | None, bits: int) -> ChannelEstimate | None:
        state = self.sources[source]
        if fragment is None:
            state.control_rate.damaged(bits)
        message = state.reports.add(fragment)
        if not message or not (found := decode_report(message, self._settings, source)):
            return None
        state.control_rate.completed()
        state.report_mark = report_mark(found.frame)
        return changed(found, frame=min(nearest_frame(found.frame, self.frame), self.frame))

    def _keep_track(self, source: int, received: bool, window: Window | None) -> None:
        settings, state = self._settings, self.sources[source]
        state.lost += state.received and not received
        state.received = received
        if received:
            state.last_frame, state.due = self.frame, self.frame + 1
        elif window and self.frame % 2 == source:
            parts = settings.format
            first, last = (
                at * settings.symbol_samples for at in (parts.ranging.start, parts.ranging.stop)
            )
            start, score = self._waveform.locate(source, window, first, last)
            if score > LEAST_MATCH:
                state.advance = (
                    parts.usual_advance + start - window.start - first - parts.ranging_guard
                )
                state.cfo_correction, state.last_frame = 0.0, self.frame
                state.due = self.frame + settings.round_trip
                if self._gains.power_control:
                    rms = unclipped(math.sqrt(window.powers[parts.ranging].max())) * window.scale
                    levels = self._gains.fitting_level_db, self._gains.most_level_db
                    self._power.ranged(source, decibels(rms), *levels)
        if self.frame - state.last_frame > settings.round_trip + _SILENT_FRAMES:
            state.advance = None
            self._power.forget(source)

    def _is_missing(self, state: SourceState) -> bool:
        return state.advance is None or self.frame >= state.due + _MISSING_FRAMES

    def _reply(self, now: int, lean: bool, joining: bool, asked: bool) -> DownlinkReply | None:
        settings = self._settings
        start = self._first + settings.delay * settings.frame_samples
        start += settings.format.downlink.start * settings.symbol_samples
        if start - settings.head_pad < now + settings.turnaround * settings.sample_rate:
            self.skipped += 1
            return None
        return DownlinkReply(
            start,
            tuple(state.advance for state in self.sources),
            tuple(state.cfo_correction for state in self.sources),
            tuple(state.wanted_bits for state in self.sources),
            tuple(state.offered_bits for state in self.sources),
            tuple(state.report_mark for state in self.sources),
            lean,
            joining,
            asked,
            tuple(self._power.orders),
        )
