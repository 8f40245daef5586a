"""Runs a sweep."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from pathlib import Path
from urllib.parse import urlsplit

from .checkpoint import Checkpoint, locked_folder
from .plan import Plan
from .spec import Curve, Row, Sweep
from .tally import Point, Tally
from .workers import Key, Workers
from .workers.local import MAX_WORKERS, LocalWorkers, usable_cores

Progress = Callable[[int, int], None]  # (tasks done, all tasks)

_SCHEMES = ("tcp", "tls", "ws", "wss", "ucx")
_SAVE_SECONDS = 1.0
_MAX_EARLY = 10_000  # results that wait for a slow earlier chunk


class SweepRun:
    """Building it checks the input and raises ValueError; `execute` may raise RuntimeError.

    It runs on `workers` processes (all cores by default), or on the Dask cluster at `scheduler`,
    with the same rows. With `out`, it keeps a checkpoint in that folder and resumes from it.
    """

    def __init__(
        self,
        sweep: Sweep,
        *,
        out: str | PathLike[str] | None = None,
        scheduler: str | None = None,
        workers: int | None = None,
    ) -> None:
        if workers is not None and scheduler is not None:
            raise ValueError("workers counts local processes, so it cannot go with scheduler")
        if workers is not None and not 1 <= workers <= MAX_WORKERS:
            raise ValueError(f"workers must be from 1 to {MAX_WORKERS}, not {workers}")
        if scheduler is not None:
            _check_address(scheduler)
        self.plan = Plan(sweep)
        self._scheduler, self._processes = scheduler, workers or usable_cores()
        self._points = [Point() for _ in self.plan.points]
        self._checkpoint = None
        with ExitStack() as stack:
            if out is not None:
                stack.enter_context(locked_folder(Path(out)))
                self._checkpoint = Checkpoint(Path(out), self.plan)
                self._points = self._checkpoint.load() or self._points
            self.close = stack.pop_all().close
        self.total = len(self._points) * self.plan.chunks
        self._early = sum(len(point.early) for point in self._points)
        self.done = self._early + sum(point.merged for point in self._points)

    def execute(self, progress: Progress | None = None) -> None:
        progress = progress or (lambda done, total: None)
        progress(self.done, self.total)
        if self.done == self.total:
            return
        with closing(self._start_workers()) as workers:
            saved = self.done
            try:
                due = 0.0
                for _ in self._work(workers):
                    if self.done > saved and time.monotonic() > due:
                        self._save()
                        saved, due = self.done, time.monotonic() + _SAVE_SECONDS
                    progress(self.done, self.total)
            finally:
                if self.done > saved:
                    self._save()

    def rows(self) -> list[Row]:
        """Of the points that have any result so far."""
        return [
            _row(curve, snr, point.tally)
            for (curve, snr), point in zip(self.plan.points, self._points, strict=True)
            if point.merged
        ]

    def _start_workers(self) -> Workers:
        if self._scheduler is None:
            return LocalWorkers(self._processes)
        try:
            from .workers.cluster import ClusterWorkers
        except ImportError as error:
            raise RuntimeError(f"a scheduler needs dask[distributed]: {error}") from error
        return ClusterWorkers(self._scheduler)

    def _work(self, workers: Workers) -> Iterator[None]:
        """Yields several times a second until every task is done."""
        waiting, in_flight = self._missing(), 0
        while self.done < self.total:
            while workers.has_room() and (self._early < _MAX_EARLY or not in_flight):
                if (key := next(waiting, None)) is None:
                    break
                workers.submit(key, self.plan.task(*key))
                in_flight += 1
            failure = None
            for key, result in workers.collect(timeout=0.2):
                in_flight -= 1
                if isinstance(result, str):
                    failure = result
                else:
                    self._record(key, result)
            if failure:
                raise RuntimeError(failure)
            yield

    def _missing(self) -> Iterator[Key]:
        """Chunk by chunk, so that an interrupted sweep has something for every point."""
        for chunk in range(min(point.merged for point in self._points), self.plan.chunks):
            for index, point in enumerate(self._points):
                if not point.has(chunk):
                    yield index, chunk

    def _record(self, key: Key, tally: Tally) -> None:
        point = self._points[key[0]]
        with _uninterrupted():
            self._early -= len(point.early)
            point.add(key[1], tally)
            self._early += len(point.early)
            self.done += 1

    def _save(self) -> None:
        if self._checkpoint:
            with _uninterrupted():
                self._checkpoint.save(self._points)


def _check_address(address: str) -> None:
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        valid = parts.hostname and parts.port and parts.scheme in _SCHEMES
    except ValueError:
        valid = False
    if not valid:
        raise ValueError(f"scheduler must be an address such as tcp://host:8786, not {address!r}")


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C back, so that no chunk is saved as half counted."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held = []
    previous = signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if held:
            signal.raise_signal(signal.SIGINT)


def _row(curve: Curve, snr: float, tally: Tally) -> Row:
    mse_low, mse_high = tally.simulated.interval()
    ber_low, ber_high = tally.ber.interval()
    return Row(
        label=curve.label,
        method=curve.method,
        snr_db=snr,
        channels=tally.simulated.count,
        total_mse=tally.simulated.mean,
        total_mse_low=mse_low,
        total_mse_high=mse_high,
        predicted_mse=tally.predicted.mean,
        ber=tally.bit_errors / tally.bits,
        ber_low=ber_low,
        ber_high=ber_high and min(ber_high, 1.0),
        bit_errors=tally.bit_errors,
        bits=tally.bits,
    )
