"""Decides when an OFDM loopback has locked, finished or failed, and counts what it delivered.

All of that is read off frame numbers, never off when it happens to be polled, so that runs repeat.
"""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ...protocol.phy.ofdm.settings import OfdmSettings
from ...protocol.transport.counters import Counters, Progress
from .meter import Meter

_PATIENCE_ROUND_TRIPS = 20  # without lock, or without a byte of an unfinished file
_LOST_IN_VAIN = 20  # packets, after which a run that has delivered nothing is a failure
_HISTORY = 1 << 14  # frames; far more than can pass between two polls


class RunMonitor:
    def __init__(
        self, settings: OfdmSettings, meter: Meter, least_frames: int, sizes: list[int | None]
    ) -> None:
        self._settings, self._meter, self._least_frames = settings, meter, least_frames
        self._sizes = sizes  # of each source's file
        self._patience = _PATIENCE_ROUND_TRIPS * 2 * settings.round_trip
        self._history: list[deque[Progress]] = [deque(maxlen=_HISTORY) for _ in range(2)]
        self._guard = threading.Lock()
        self._done_in: list[int | None] = [None, None]  # at each receiver, as are the next two
        self._advanced_in = [0, 0]
        self._stalled_in: list[int | None] = [None, None]
        self.lock: int | None = None  # the first frame that reached both sources
        self._end: int | None = None
        self.failure: str | None = None

    def listener(self, receiver: int) -> Callable[[Progress], None]:
        def listen(progress: Progress) -> None:
            if progress.sending:
                return
            with self._guard:
                history, counters = self._history[receiver], progress.counters
                if not history or _advance(counters) > _advance(history[-1].counters):
                    self._note_stall(receiver, progress.frame)
                    self._advanced_in[receiver] = progress.frame
                history.append(progress)
                self._done_in[receiver] = counters.file_received_in

        return listen

    def _note_stall(self, receiver: int, frame: int) -> None:
        limit = self._advanced_in[receiver] + self._patience
        waiting = self._sizes[1 - receiver] is not None and self._done_in[receiver] is None
        if waiting and frame > limit and self._stalled_in[receiver] is None:
            self._stalled_in[receiver] = limit

    def is_over(self, frames_on_air: float) -> bool:
        # A source that has lost the downlink accounts for no frames, so air time stands in.
        settled = int(frames_on_air) - 4 * self._settings.round_trip
        self._meter.give_up_before(settled)
        if self._end is None:
            self._end = self._find_end(known := self._meter.frames)
            self._forget_before((known if self._end is None else min(known, self._end)) - 2)
        return self._end is not None and self._meter.frames >= self._end

    def _forget_before(self, frame: int) -> None:
        """The run cannot end earlier than that any more."""
        with self._guard:
            for history in self._history:
                while len(history) > 1 and history[1].frame < frame:
                    history.popleft()

    def _find_end(self, known: int) -> int | None:
        if self.lock is None:
            first = self._meter.measurement(min(known, self._patience))
            if len(arrived := np.flatnonzero(np.isfinite(first.frame_mse))):
                self.lock = int(arrived[0])
            elif known >= self._patience:
                self.failure = f"the nodes did not lock in {self._seconds(self._patience)}"
                return self._patience
            else:
                return None
        with self._guard:
            waiting = [i for i in range(2) if self._sizes[1 - i] is not None]
            for receiver in waiting:
                self._note_stall(receiver, known - 1)
            stalls = [at for at in self._stalled_in if at is not None and at < known]
            done = [self._done_in[receiver] for receiver in waiting]
        if stalls:
            self.failure = f"no packet of a file arrived in {self._seconds(self._patience)}"
            return max(min(stalls), self.lock + 1)
        ends = [at + 1 for at in done if at is not None]
        return max([self.lock + self._least_frames, *ends]) if len(ends) == len(done) else None

    def _seconds(self, frames: int) -> str:
        return f"{frames * self._settings.frame_seconds:g} s of air time"

    def frames(self) -> range:
        """Those that count so far."""
        end = self._meter.frames if self._end is None else min(self._end, self._meter.frames)
        return range(end if self.lock is None else self.lock, end)

    def progress(self) -> tuple[int, int]:
        """Frames, or with files to send their bytes."""
        if not any(self._sizes):
            return len(self.frames()), self._least_frames
        files = self._files([self.counters(i, None) for i in range(2)])
        total = sum(file["bytes"] for file in files)
        return total - sum(file["bytes_lost"] for file in files), total

    def counters(self, source: int, end: int | None) -> Counters | None:
        with self._guard:
            latest = (p for p in reversed(self._history[source]) if end is None or p.frame < end)
            return next((progress.counters for progress in latest), None)

    def _files(self, counters: list[Counters | None]) -> list[dict[str, Any]]:
        return [
            {
                "source": sender + 1,
                "bytes": size,
                "bytes_lost": max(size - (theirs.bytes_delivered if theirs else 0), 0),
                "complete": bool(theirs and theirs.file_received_in is not None),
            }
            for sender, (size, theirs) in enumerate(zip(self._sizes, counters[::-1], strict=True))
            if size is not None
        ]

    def report(self) -> dict[str, Any]:
        frames = self.frames()
        counters = [self.counters(source, frames.stop) for source in range(2)]
        delivered = sum(each.bytes_delivered for each in counters if each)
        samples = len(frames) * self._settings.frame_samples
        return {
            "goodput": 8 * delivered / samples if samples else 0.0,
            "packets": [_packets(i, counters[i], counters[1 - i]) for i in range(2)],
            "files": self._files(counters),
            "failure": self.failure or (None if delivered else self._dead(counters, len(frames))),
        }

    def _dead(self, counters: list[Counters | None], frames: int) -> str | None:
        """For a run that delivered nothing, unless it had nothing to deliver or no time to."""
        lost = sum(each.packets_damaged + each.packets_failed for each in counters if each)
        had_its_chance = lost >= _LOST_IN_VAIN or frames >= self._patience // 4
        finished = self._end is not None and self._meter.frames >= self._end
        if finished and had_its_chance and all(size is None for size in self._sizes):
            return f"no data arrived in {self._seconds(frames)}"
        return None


def _advance(counters: Counters) -> int:
    return counters.packets_received


def _packets(sender: int, own: Counters | None, theirs: Counters | None) -> dict[str, Any]:
    good, bad = (own.first_tries_acknowledged, own.first_tries_failed) if own else (0, 0)
    return {
        "source": sender + 1,
        "sent": own.packets_sent if own else 0,
        "received": theirs.packets_received if theirs else 0,
        "first_try": good / (good + bad) if good + bad else None,
        "bytes_delivered": theirs.bytes_delivered if theirs else 0,
        "bytes_wrong": theirs.bytes_wrong if theirs else 0,
    }
