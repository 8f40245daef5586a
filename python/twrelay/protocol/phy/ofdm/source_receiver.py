"""A source's receiver: finds the downlink, follows it, reads its control and plans the answer."""

from dataclasses import dataclass

from ...frame.records import Announcement, ChannelEstimate, ReceivedDownlink
from ...frame.sequences import FRAME_NUMBERS, nearest_frame
from ...frame.settings import RELAY
from ...frame.tagged import changed
from ...frame.tx_context import Timing, UplinkReply
from ...wire import control_code
from ...wire.beacon import SettingsMismatch
from ...wire.control_rate import ControlRate
from ...wire.fields import SourceFields
from ...wire.fragments import Joiner
from .acquisition import find_downlink, search_samples
from .clock import RelayClock
from .interference import HitCount, ReceivedBurst
from .level import burst_rms
from .listener import Reception
from .settings import OfdmSettings
from .waveform import Waveform, Window

_MOST_MISSES = 16  # downlinks in a row, before the search starts again
_STRANGE_BEACONS = 3  # alike and in a row, before they are believed
NO_FRAME = -1


@dataclass(frozen=True)
class SourceStatus:
    state: str = "searching"  # then "ranging", "timed", and "locked" once the partner is heard
    frame: int = NO_FRAME
    snr_db: float = 0.0  # of the control channel
    offset_hz: float = 0.0
    drift_ppm: float = 0.0
    advance: float = 0.0
    lost: int = 0  # downlinks
    skipped: int = 0  # bursts that could not be on time


class SourceReceiver:
    def __init__(self, settings: OfdmSettings, source: int) -> None:
        self._settings, self._source = settings, source
        self._waveform = Waveform(settings)
        self._downlink_symbols = settings.format.downlink_precoded.stop
        self._last_frame = NO_FRAME
        self._mismatches: list[str] = []
        self.status = SourceStatus()
        self.channel: ChannelEstimate | None = None  # from the last sounding
        self.hits = HitCount()
        self.restart()

    def restart(self, now: int = 0) -> None:
        self._search_from = now
        self._clock: RelayClock | None = None
        self._frame: int | None = None  # of the next downlink
        self._misses = self._partner_misses = 0
        self._ranged_at: int | None = None  # the first frame whose downlink can answer our ranging
        self._orders: SourceFields | None = None
        self._wanted_bits = control_code.ROBUST_BITS
        self._control_rate = ControlRate()
        self._may_range = True
        self._backoff: int | None = None
        self._announcements = Joiner()
        self.status = changed(self.status, state="searching")

    def wanted(self) -> tuple[int, int]:
        if not self._clock:
            return self._search_from, self._search_from + search_samples(self._waveform)
        first = round(self._clock.after(0).start)
        return first, first + self._downlink_symbols * self._settings.symbol_samples

    def skip_to(self, now: int) -> None:
        frames = (now - self.wanted()[0]) // self._settings.frame_samples
        if not self._clock or self._misses + frames >= _MOST_MISSES:
            self.restart(now)
        elif frames > 0:
            self._misses += frames
            self._advance(frames)

    def nothing(self) -> Reception:
        return Reception(ReceivedDownlink(NO_FRAME, answered=False))

    def receive(self, window: Window | None, now: int) -> Reception:
        if not self._clock:
            return self._search(window, now)
        reception = self._read(self._clock, window) if window else None
        self._misses = 0 if reception else self._misses + 1
        if not reception:
            self.status = changed(self.status, lost=self.status.lost + 1)
        if self._misses >= (_MOST_MISSES if self._frame is not None else 3):
            self.restart(now)
        if self._frame is None:
            self._advance(1)
            return self.nothing()
        reception = reception or Reception(ReceivedDownlink(self._frame))
        reply = self._reply(self._clock, self._frame, now)
        self._last_frame = self._frame
        self._advance(1)
        answered = reply is not None and not reply.ranging
        lean = self._orders is not None and not self._orders.wants_control
        received = changed(reception.record, answered=answered, lean_answer=lean)
        return Reception(received, reception.symbols, reply, reception.rms)

    def _search(self, window: Window | None, now: int) -> Reception:
        self._search_from = now
        if window and (found := self._find(window)):
            self._clock = RelayClock(self._settings, found)
            self._clock.advance(int(now - found.start) // self._settings.frame_samples + 1)
        return self.nothing()

    def _find(self, window: Window) -> Timing | None:
        try:
            found = find_downlink(self._waveform, window)
        except SettingsMismatch as mismatch:
            self._mismatches = [*self._mismatches[1 - _STRANGE_BEACONS :], str(mismatch)]
            if self._mismatches.count(str(mismatch)) == _STRANGE_BEACONS:
                raise
            return None
        if found:
            self._mismatches = []
        return found

    def _advance(self, frames: int) -> None:
        if self._clock:
            self._clock.advance(frames)
        if self._frame is not None:
            self._frame += frames

    def _read(self, clock: RelayClock, window: Window) -> Reception | None:
        settings, waveform, parts = self._settings, self._waveform, self._settings.format
        bins = waveform.symbols(window, clock.after(0), self._downlink_symbols)
        burst = ReceivedBurst(*bins, parts.downlink_control.stop)
        self.hits.add(self._last_frame + 1, burst)
        reader, channel, late = waveform.sound(RELAY, 0, burst, parts.downlink_sounding)
        received, salt = burst.control, settings.digest + RELAY
        header = reader.read(
            received[:, parts.downlink_header], control_code.ALL, control_code.ROBUST_BITS, salt
        )
        if header is None:
            return None
        number, method, sources = settings.wire.unpack_downlink(header, settings.streams)
        frame = self._number(number)
        own, partner = sources[self._source], sources[1 - self._source].payload
        clock.correct(late, reader.cycles_per_symbol() / settings.symbol_samples)
        sinr_db, self.channel = reader.sinr_db(), channel or self.channel
        self._may_range, self._backoff = own.joining or not parts.spare, own.backoff
        answered = self._ranged_at is not None and frame >= self._ranged_at
        sensible = abs(own.advance) < parts.usual_advance + 2 * parts.ranging_guard
        self._orders = own if own.timed and answered and sensible else None

        announcement = None
        if own.control_bits:
            control_payload = received[:, parts.downlink_control]
            fragment = reader.read(
                control_payload, (self._source, 2), own.control_bits, salt + (number << 8)
            )
            if fragment is None:
                self._control_rate.damaged(own.control_bits)
            announcement = self._announcement(fragment, frame)
        self._wanted_bits = self._control_rate.wanted(sinr_db)
        self._partner_misses = 0 if partner else self._partner_misses + 1
        locked = partner or (self.status.state == "locked" and self._partner_misses < _MOST_MISSES)
        self.status = changed(
            self.status,
            state="ranging" if not self._orders else "locked" if locked else "timed",
            frame=frame,
            snr_db=sinr_db,
            offset_hz=clock.frequency * settings.sample_rate,
            drift_ppm=1e6 * clock.drift,
            advance=own.advance,
        )
        precoded = parts.precoded(parts.downlink_precoded, own.lean)
        forwarded = burst.precoded(precoded)[0] if partner or own.payload else None
        record = ReceivedDownlink(
            frame,
            partner,
            channel and changed(channel, frame=frame),
            announcement,
            echo=own.payload,
            method=method,
            snr_db=sinr_db,
        )
        head = slice(parts.downlink_sounding.start, parts.downlink_header.stop)
        return Reception(record, forwarded, rms=burst_rms(window.powers, head, precoded))

    def _number(self, on_air: int) -> int:
        """Our frame numbers only ever rise, even if the relay's start again."""
        if self._frame is None or self._frame % FRAME_NUMBERS != on_air:
            self._frame = self._last_frame + 1 + (on_air - self._last_frame - 1) % FRAME_NUMBERS
            self._ranged_at = None
        return self._frame

    def _announcement(self, fragment: bytes | None, frame: int) -> Announcement | None:
        message = self._announcements.add(fragment)
        found = self._settings.precoder_code.decode(message, self._source) if message else None
        if not found:
            return None
        self._control_rate.completed()
        latest = frame + self._settings.lead + self._settings.latency + 1
        return changed(found, first_frame=min(nearest_frame(found.first_frame, frame), latest))

    def _reply(self, clock: RelayClock, frame: int, now: int) -> UplinkReply | None:
        settings, parts, orders = self._settings, self._settings.format, self._orders
        ahead = settings.lead * settings.frame_samples
        ahead -= parts.downlink.start * settings.symbol_samples
        if orders:
            timing = clock.after(
                ahead + parts.uplink.start * settings.symbol_samples - orders.advance
            )
        elif self._may_range and (frame + settings.lead) % 2 == self._source:
            ahead += parts.ranging.start * settings.symbol_samples
            timing = clock.after(ahead + parts.ranging_guard - parts.usual_advance)
        else:
            return None
        if timing.start - settings.head_pad < now + settings.turnaround * settings.sample_rate:
            self.status = changed(self.status, skipped=self.status.skipped + 1)
            return None
        if not orders:
            self._ranged_at = self._ranged_at or frame + settings.lead + settings.delay
            return UplinkReply(timing, ranging=True, backoff=self._backoff)
        timing = changed(
            timing, frequency=timing.frequency + orders.cfo_correction / settings.fft_size
        )
        return UplinkReply(
            timing,
            ranging=False,
            advance=orders.advance,
            cfo_correction=orders.cfo_correction,
            wanted_bits=self._wanted_bits,
            offered_bits=orders.wanted_bits,
            joining=orders.joining,
            report=orders.report,
            backoff=self._backoff,
        )
