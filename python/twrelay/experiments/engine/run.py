"""Computes the chunks that some points still lack."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from ...common.notices import log
from .checkpoint import Checkpoint
from .code import COMPILED_DIGEST, SOURCE_DIGEST, digest
from .tally import State, Tally
from .work import Point, as_json, key_of
from .workers import Key, Workers
from .workers.where import Where

Progress = Callable[[int, int], None]  # (tasks done, all tasks)

_SAVE_SECONDS = 1.0
_SAVING_SHARE = 0.05  # of the time, at most
_MAX_EARLY = 10_000  # results that wait for a slow earlier chunk


class Run:
    """Takes what the `checkpoint` has of these points, and keeps it up to date.

    A finished point stays even if other code made it, unless `recompute`. A half-finished one
    starts over. `notices` says so. Equal points are computed once, and with the same result on
    any workers.
    """

    def __init__(
        self, points: Sequence[Point], checkpoint: Checkpoint | None = None, recompute: bool = False
    ) -> None:
        self._checkpoint = checkpoint
        self._keys = [key_of(point.identity()) for point in points]
        self._points = dict(zip(self._keys, points, strict=True))
        self._states: dict[str, State] = {}
        kept, dropped = [], []
        for key, point in self._points.items():
            state = State(as_json(point.identity()), _code_of(point))
            stored = checkpoint.states.get(key, state) if checkpoint else state
            if stored.code == state.code:
                state = stored
            elif stored.merged >= point.chunks and not recompute:
                state = stored
                kept.append(point)
            elif stored.merged or stored.early:
                dropped.append(point)
            self._states[key] = state
        self.notices = _notices(kept, dropped, checkpoint)
        for notice in self.notices:
            log.warning(notice)
        self.total = sum(point.chunks for point in self._points.values())
        self.done = sum(self._chunks_done(key) for key in self._points)
        self._early = sum(len(state.early) for state in self._states.values())

    def _chunks_done(self, key: str) -> int:
        state, chunks = self._states[key], self._points[key].chunks
        return min(state.merged, chunks) + sum(chunk < chunks for chunk in state.early)

    def tallies(self) -> list[Tally | None]:
        """Of each point so far; None before its first chunk."""
        return [self._states[key].tally if self._states[key].merged else None for key in self._keys]

    def execute(self, where: Where, progress: Progress = lambda done, total: None) -> None:
        """Raises RuntimeError if a task fails. What was finished by then is saved."""
        progress(self.done, self.total)
        if self.done == self.total:
            return
        with closing(where.start()) as workers:
            saved, due = self.done, 0.0
            try:
                for _ in self._work(workers):
                    if self.done > saved and (now := time.monotonic()) > due:
                        self._save()
                        wait = max(_SAVE_SECONDS, (time.monotonic() - now) / _SAVING_SHARE)
                        saved, due = self.done, now + wait
                    progress(self.done, self.total)
            finally:
                if self.done > saved:
                    self._save()

    def _work(self, workers: Workers) -> Iterator[None]:
        """Yields several times a second until every task is done."""
        waiting, in_flight = self._missing(), 0
        while self.done < self.total:
            while workers.has_room() and (self._early < _MAX_EARLY or not in_flight):
                if (key := next(waiting, None)) is None:
                    break
                workers.submit(key, self._points[key[0]].task(key[1]))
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
        """Chunk by chunk, so that an interrupted run has something for every point."""
        first = min(state.merged for state in self._states.values())
        for chunk in range(first, max(point.chunks for point in self._points.values())):
            for key, point in self._points.items():
                if chunk < point.chunks and not self._states[key].has(chunk):
                    yield key, chunk

    def _record(self, key: Key, tally: Tally) -> None:
        state = self._states[key[0]]
        with _uninterrupted():
            self._early -= len(state.early)
            state.add(key[1], tally)
            self._early += len(state.early)
            self.done += 1
            if self._checkpoint:  # only now does it replace what other code made
                self._checkpoint.states[key[0]] = state

    def _save(self) -> None:
        if self._checkpoint:
            with _uninterrupted():
                self._checkpoint.save()


def _code_of(point: Point) -> str:
    digests = [SOURCE_DIGEST, COMPILED_DIGEST, *(each.digest or "" for each in point.functions)]
    return digest(each.encode() for each in digests)


def _notices(kept: list[Point], dropped: list[Point], checkpoint: Checkpoint | None) -> list[str]:
    fates = (
        (kept, "finished and kept as they are; --recompute replaces them"),
        (dropped, "computed again from the start"),
    )
    return [
        f"the code, ours or a method's, has changed since {len(points)} of these points were "
        f"stored in {checkpoint.path.parent}, such as {points[0]}. They are {fate}"
        for points, fate in fates
        if points and checkpoint
    ]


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
