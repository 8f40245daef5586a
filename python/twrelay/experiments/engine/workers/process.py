"""A local worker process: runs the tasks that arrive on a socket."""

import os
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from ..work import run_pickled


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def main(handle: int, parent: int, number: int) -> None:
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    os.set_inheritable(handle, False)  # a method's own child would hide this process's death
    with Connection(handle) as connection, suppress(EOFError, ConnectionError):
        while True:
            name, pickled, is_flowgraph = connection.recv()
            if is_flowgraph and hasattr(os, "sched_setaffinity"):
                # Its many threads take less CPU time when they share one core.
                cores = sorted(os.sched_getaffinity(parent))
                os.sched_setaffinity(0, {cores[number % len(cores)]})
            connection.send(run_pickled(name, pickled))
