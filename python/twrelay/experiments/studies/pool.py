"""Runs loopbacks in worker processes, each on a core of its own."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from ..sweep.workers.local import LocalWorkers
from .run import Result, Run

# A flowgraph holds about 100 shared-memory segments until its process ends, and Linux allows 4,096.
MAX_WORKERS = 16
_POLL_SECONDS = 0.03


@dataclass(frozen=True)
class _Pinned:
    """A loopback's many threads take less CPU time when they share one core."""

    task: Run
    slot: int

    def run(self) -> Result:
        if hasattr(os, "sched_setaffinity"):
            cores = sorted(os.sched_getaffinity(os.getppid()))
            os.sched_setaffinity(0, {cores[self.slot % len(cores)]})
        return self.task.measure()

    def __str__(self) -> str:
        return str(self.task)


class _Slot:
    def __init__(self, number: int, runs_a_process: int) -> None:
        self._number, self._runs_a_process = number, runs_a_process
        self._worker: Any = LocalWorkers(1)  # typed for a sweep's tasks, but runs any
        self._started = 0
        self.run: Run | None = None

    def start_next(self, waiting: Iterator[Run]) -> None:
        self.run = next(waiting, None)
        if self._started % self._runs_a_process == 0:
            self.close()
            self._worker = LocalWorkers(1)
        if self.run:
            self._started += 1
            self._worker.submit(None, _Pinned(self.run, self._number))

    def poll(self) -> Result | None:
        for _, result in self._worker.collect(0):
            if isinstance(result, str):
                raise RuntimeError(result)
            return result
        return None

    def close(self) -> None:
        self._worker.close()


def measure_all(runs: list[Run], workers: int, finished: Callable[[Run, Result], None]) -> None:
    waiting = iter(runs)
    slots = [_Slot(number, MAX_WORKERS // workers) for number in range(workers)]
    with ExitStack() as stack:
        for slot in slots:
            stack.callback(slot.close)
            slot.start_next(waiting)
        while any(slot.run for slot in slots):
            time.sleep(_POLL_SECONDS)
            for slot in slots:
                if slot.run and (result := slot.poll()):
                    finished(slot.run, result)
                    slot.start_next(waiting)
