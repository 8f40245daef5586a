"""The workers of a Dask cluster."""

import asyncio
import logging
import pickle
import pkgutil
import queue
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker

from .. import code
from ..work import Task, run_pickled
from . import Key, Outcome

CONNECT_SECONDS = 5.0
FIRST_WORKER_SECONDS = 10.0
OUTAGE_SECONDS = 30.0  # for the scheduler to answer, or a lost last worker to be replaced
_TASKS_PER_THREAD = 3  # hides the round trip


class ClusterWorkers:
    """Dask itself runs a lost worker's tasks again."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._running: dict[Any, tuple[Key, Task]] = {}  # by future
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._checked: set[str] = set()
        self._threads = 0
        self._last_look = 0.0
        self._deadline = time.monotonic() + FIRST_WORKER_SECONDS
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # errors are raised
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # whatever answers on that port may not be Dask
            raise RuntimeError(f"cannot reach a Dask scheduler at {address}: {error}") from error

    def has_room(self) -> bool:
        return len(self._running) < _TASKS_PER_THREAD * self._threads

    def submit(self, key: Key, task: Task) -> None:
        try:
            # As bytes, or Dask would search the task for its own kinds of object.
            future = self._client.submit(run_pickled, str(task), pickle.dumps(task), pure=False)
        except Exception as error:
            raise self._lost() from error
        self._running[future] = key, task
        future.add_done_callback(self._finished.put)

    def collect(self, timeout: float) -> list[Outcome]:
        if not self._threads or time.monotonic() > self._last_look + 1:
            self._look_at_workers()
        try:
            future = self._finished.get(timeout=timeout)
        except queue.Empty:
            return []
        key, task = self._running[future]
        try:
            result = future.result(timeout=2)
        except (TimeoutError, asyncio.TimeoutError):  # which are two before Python 3.11
            # Its worker died with the result, which Dask computes again.
            future.add_done_callback(self._finished.put)
            return []
        except KilledWorker:
            result = f"several Dask workers died running {task}"
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except Exception as error:
            result = f"{task} failed on the cluster: {type(error).__name__}: {error}"
        del self._running[future]
        future.release()
        return [(key, result)]

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=0.3)

    def _look_at_workers(self) -> None:
        try:
            threads = self._client.nthreads(callback_timeout=OUTAGE_SECONDS)
        except Exception as error:
            raise self._lost() from error
        if new := sorted(threads.keys() - self._checked):
            self._check_versions(new)
        self._threads, self._last_look = sum(threads.values()), time.monotonic()
        if self._threads:
            self._deadline = self._last_look + OUTAGE_SECONDS
        elif self._last_look > self._deadline:
            raise RuntimeError(f"the Dask cluster at {self._address} has no worker")

    def _check_versions(self, workers: list[str]) -> None:
        name = f"{code.__name__}:SOURCE_DIGEST"
        try:
            found = self._client.run(pkgutil.resolve_name, name, workers=workers, on_error="return")
        except (OSError, KeyError):  # a worker has just left; look again later
            return
        for worker, version in found.items():
            if isinstance(version, ImportError | str) and version != code.SOURCE_DIGEST:
                has = "other code" if isinstance(version, str) else "none, or an older one"
                raise RuntimeError(
                    f"the Dask worker {worker} needs this same gr-twrelay, and has {has}"
                )
        self._checked.update(workers)

    def _lost(self) -> RuntimeError:
        return RuntimeError(f"lost the Dask scheduler at {self._address}, or it dropped the tasks")
