"""Carries a failure from a block's thread to whoever ran the flowgraph.

GNU Radio only logs an exception in `work()` or a message handler, and then hangs or exits 0. So
our blocks catch it, record it here and finish. `run` raises it; a program that never asks, such as
one that GRC generated, ends with status 1.
"""

import atexit
import functools
import os
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar, cast

from gnuradio import gr

WORK_DONE = -1
_POLL_SECONDS = 0.05

Method = TypeVar("Method", bound=Callable[..., Any])


class FlowgraphError(RuntimeError):
    """A block failed while the flowgraph ran. `__cause__` is what the block raised."""


_unreported: deque[FlowgraphError] = deque(maxlen=16)


def record(block: Any, cause: BaseException) -> None:
    failure = FlowgraphError(f"{block.name()} failed: {type(cause).__name__}: {cause}")
    failure.__cause__ = cause
    _unreported.append(failure)


def guarded(method: Method) -> Method:
    """For `work()` and `general_work()`: an exception is recorded and finishes the block."""

    @functools.wraps(method)
    def call(block: Any, *args: Any) -> Any:
        try:
            return method(block, *args)
        except Exception as cause:
            record(block, cause)
            return WORK_DONE

    return cast(Method, call)


def raise_first() -> None:
    """Raises the earliest unreported failure; the later ones are usually its consequences."""
    if _unreported:
        first = _unreported[0]
        _unreported.clear()
        raise first


def run(flowgraph: gr.top_block, until: Callable[[], bool] = lambda: False) -> None:
    """Runs a flowgraph to its end, or until `until()`, which is polled, is true.

    Unlike `flowgraph.run()`, this stops every block when one of ours fails and raises
    `FlowgraphError`. Ctrl-C stops the flowgraph and raises `KeyboardInterrupt`.
    """
    flowgraph.start()
    waiter = threading.Thread(target=gr.top_block_wait_unlocked, args=(flowgraph._impl,))
    waiter.start()
    try:
        while waiter.is_alive() and not _unreported and not until():
            waiter.join(_POLL_SECONDS)
    finally:
        flowgraph.stop()
        waiter.join()
    raise_first()


@atexit.register
def _exit_with_failure() -> None:
    if _unreported:
        sys.stdout.flush()
        print(f"twrelay: {_unreported[0]}", file=sys.stderr, flush=True)
        os._exit(1)  # the only way to change the status this late
