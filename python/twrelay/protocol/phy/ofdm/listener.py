"""Keeps a node's time, and cuts the received stream into the windows that its receiver asks for.

A decision is made at a fixed sample, so nothing depends on how the stream was chunked.
"""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ....bindings import _modem
from ...frame.records import ReceivedDownlink, ReceivedUplink, Symbols, no_symbols
from ...frame.tagged import changed
from ...frame.tx_context import DownlinkReply, TxContext, UplinkReply
from .gain_control import GainControl, Origin
from .level import symbol_powers
from .settings import OfdmSettings
from .tones import ToneCanceller
from .waveform import Samples, Window

LONGEST_GAP_SECONDS = 3600.0  # beyond this the clock was set, and the slot grid means nothing

Received = ReceivedDownlink | ReceivedUplink


@dataclass(frozen=True)
class Reception:
    record: Any  # a ReceivedDownlink at a source, and a ReceivedUplink at the relay
    symbols: Symbols | None = None  # the precoded part
    reply: UplinkReply | DownlinkReply | None = None
    rms: float | None = None  # the level of the burst, if a header of it was read


class Receiver(Protocol):
    def restart(self) -> None:
        """The next sample is number 0 of a new clock."""

    def wanted(self) -> tuple[int, int]:
        """The first sample of the next window, and the one past its last."""

    def skip_to(self, now: int) -> None:
        """Gives up the windows before the latest one that began by `now`."""

    def receive(self, window: Window | None, now: int) -> Reception:
        """Takes the wanted window, or None if it spans a gap."""

    def nothing(self) -> Reception: ...


class Listener:
    def __init__(
        self, settings: OfdmSettings, antennas: int, receiver: Receiver, gains: GainControl
    ) -> None:
        self.gains = gains
        self._settings, self._antennas, self._receiver = settings, antennas, receiver
        self._origin: tuple[int, float] | None = None
        self.rate = settings.sample_rate
        self._now = self._read = 0  # the next item's sample, and its count
        self._read_before = 0  # the stream last began
        self._retimed = self._owes_report = False
        self.canceller = ToneCanceller(settings.fft_size, settings.frame_seconds)
        self.gaps = 0
        self.clipped = self.examined = 0  # I and Q values
        self.clipped_for_good = 0  # those that automatic gain could do nothing about
        self.rms = 0.0  # of the last burst, or without one of the last window's loudest symbol
        self.burst: tuple[float, float] | None = None  # the last window's: its RMS and the gain
        self._open_window()

    @property
    def seconds(self) -> float:
        """Of samples so far."""
        return (self._read_before + self._read) / self.rate

    def _open_window(self) -> None:
        self._first, self._end = self._receiver.wanted()
        self._samples: Samples | None = None
        if self._first >= self._now:
            self._samples = np.empty((self._antennas, self._end - self._first), np.complex64)

    def begin_stream(self) -> None:
        """Items count from 0. The time of the first tells what was lost since the last stream."""
        self._read_before, self._read = self._read_before + self._read, 0

    def retime(self, seconds: int, fraction: float, rate: float | None = None) -> None:
        """The radio's time of the next item. Its parts stay apart: a double cannot hold both."""
        self._retimed, rate = True, rate or self.rate
        if self._origin and rate == self.rate:
            now = round((seconds - self._origin[0]) * rate + (fraction - self._origin[1]) * rate)
            if now == self._now:
                return
            self.gaps += 1
            if 0 < now - self._now < LONGEST_GAP_SECONDS * rate:
                self._now = now
                if now > self._first:
                    self._receiver.skip_to(now)
                    self._open_window()
                return
        self._origin, self.rate, self._now = (seconds, fraction), rate, 0
        self._receiver.restart()
        self._open_window()

    def awaited(self) -> tuple[int, int, Samples | None]:
        """The items until its next report: how many, how many to skip, and where the rest go."""
        if not self._origin:  # samples of unknown time are of no use
            return self._settings.frame_samples, 0, None
        count = 1 if self._retimed else max(self._end - self._now, 0)
        skip = max(self._first - self._now, 0)
        if self._samples is None or skip >= count:
            return count, 0, None
        at = self._now + skip - self._first
        return count, skip, self._samples[:, at : at + count - skip]

    def advance(self, count: int) -> None:
        """So many of the awaited items have come."""
        if count:
            self._now += count if self._origin else 0
            self._read += count
            self._owes_report, self._retimed = self._retimed, False

    @property
    def due(self) -> bool:
        return not self._retimed and (self._owes_report or self._now >= self._end)

    def report(self) -> tuple[Received, Symbols]:
        assert self._origin
        self._owes_report = False
        if self._now >= self._end:
            window = self._window(self._origin)
            reception = self._receiver.receive(window, self._now)
            self._open_window()
            reception = self._control_gains(self._origin, window, reception)
        else:
            reception = self._receiver.nothing()
        awaited = self._read + max(self._end - self._now, 0)
        tx_context = TxContext(
            self._origin,
            self.rate,
            self._now,
            self._read,
            awaited,
            reception.reply,
            self.gains.history[-1][1:],
        )
        symbols = reception.symbols
        if symbols is None:
            symbols = no_symbols(self._antennas, self._settings.subcarriers)
        return changed(reception.record, tx_context=tx_context), symbols

    def _control_gains(
        self, origin: Origin, window: Window | None, reception: Reception
    ) -> Reception:
        gains, rate, reply = self.gains, self.rate, reception.reply
        self.burst = (reception.rms, gains.rx_gain) if reception.rms else None
        if window:
            own = self._settings.format.ranging_guard // self._settings.symbol_samples + 1
            self.rms = reception.rms or math.sqrt(window.powers[own:].max())
            gains.observe(self.rms, reception.rms is not None)
        gains.plan_receiver(origin, self._now / rate, self._first / rate, self._end / rate)
        if isinstance(reply, UplinkReply):
            backoff = gains.plan_burst(origin, reply.timing.start / rate, reply.backoff)
            return changed(reception, reply=changed(reply, backoff=backoff))
        if reply:
            gains.plan_burst(origin, reply.start / rate, None)
        return reception

    def _window(self, origin: Origin) -> Window | None:
        self.gains.begin_window(
            origin, self._first / self.rate, self._end / self.rate, self.seconds
        )
        if self._samples is None:
            return None
        dc, clipped = _modem.condition(self._samples)
        # A window may begin with the end of the node's own burst, at any level.
        guard = self._settings.format.ranging_guard
        clipped -= _modem.condition(self._samples[:, :guard])[1]
        self.clipped += clipped
        self.clipped_for_good += 0 if self.gains.can_fall else clipped
        self.examined += 2 * self._samples.size
        powers = symbol_powers(self._samples, self._settings.symbol_samples)
        self.canceller.remove(self._samples, dc)
        return Window(self._first, self._samples, dc, self.gains.scale, powers)


def radio_time(origin: tuple[int, float], sample: int, rate: float) -> tuple[int, float]:
    seconds, samples = divmod(sample, rate)
    carry, fraction = divmod(origin[1] + samples / rate, 1)
    return origin[0] + int(seconds) + int(carry), fraction
