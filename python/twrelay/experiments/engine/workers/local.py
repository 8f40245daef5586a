"""Worker processes on this machine.

The standard library's pools do not serve here: they cannot stop a running task, one dead worker
breaks or hangs them, and their workers outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Pipe, wait

from ..work import Task
from . import Key, Outcome

MAX_WORKERS = 1024
_MOST_FLOWGRAPHS = 32  # at once, for their shared memory
_ATTEMPTS = 3
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Process:
    def __init__(self, number: int) -> None:
        self.connection, far_end = Pipe()
        # The working folder leaves the path, or a user's file there could hide a library.
        program = (
            "import sys; sys.path[:] = filter(None, sys.path); "
            f"from {__package__}.process import main; "
            f"main({far_end.fileno()}, {os.getpid()}, {number})"
        )
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-u", "-c", program],
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                start_new_session=True,  # Ctrl-C is for the parent to handle
            )

    def stop(self) -> int:
        self._process.kill()
        self.connection.close()
        return self._process.wait()


class LocalWorkers:
    """Starts processes as they are needed. A task whose process dies is tried again."""

    def __init__(self, count: int) -> None:
        self._count, self._started = count, 0
        self._idle: list[_Process] = []
        self._busy: dict[_Process, tuple[Key, Task, int]] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._count

    def submit(self, key: Key, task: Task, attempt: int = 1) -> None:
        if task.is_flowgraph:
            self._count = min(self._count, _MOST_FLOWGRAPHS)
        if not self._idle:
            self._idle.append(_Process(self._started))
            self._started += 1
        process = self._idle.pop()
        self._busy[process] = key, task, attempt
        with suppress(ConnectionError):  # `collect` finds it dead
            process.connection.send((str(task), pickle.dumps(task), task.is_flowgraph))

    def collect(self, timeout: float) -> list[Outcome]:
        ready = wait([process.connection for process in self._busy], timeout)
        outcomes: list[Outcome] = []
        for process in [each for each in self._busy if each.connection in ready]:
            key, task, attempt = self._busy[process]
            try:
                outcomes.append((key, process.connection.recv()))
                self._idle.append(process)
            except (EOFError, OSError):
                status = process.stop()
                if attempt < _ATTEMPTS:
                    self.submit(key, task, attempt + 1)
                else:
                    how = f"signal {-status}" if status < 0 else f"status {status}"
                    outcomes.append((key, f"a worker died {attempt} times ({how}) running {task}"))
            del self._busy[process]
        return outcomes

    def close(self) -> None:
        for process in (*self._idle, *self._busy):
            process.stop()
