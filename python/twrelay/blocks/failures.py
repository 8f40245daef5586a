"""Carries a failure from a block's thread to whoever ran the flowgraph.

GNU Radio only logs an exception in `work()` or a message handler, and then hangs or exits 0. So
our blocks catch it, record it here and finish. `run` raises it. In a program that never asks, such
as one that GRC generated, it is logged, the block's flowgraph is stopped and the status is 1.
"""

import atexit
import functools
import gc
import os
import re
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar, cast

from gnuradio import gr

WORK_DONE = -1
_POLL_SECONDS = 0.05
_INTERRUPT_SECONDS = 0.5  # how long Ctrl-C waits for a block that is deep in a design
_MAX_UNREPORTED = 16

Method = TypeVar("Method", bound=Callable[..., Any])


class FlowgraphError(RuntimeError):
    """A block failed while the flowgraph ran. `__cause__` is what the block raised."""


_unreported: deque[FlowgraphError] = deque()
_watched: list[gr.top_block] = []  # the flowgraphs that are inside `run`


def record(block: Any, cause: BaseException) -> None:
    failure = FlowgraphError(f"{block.name()} failed: {type(cause).__name__}: {cause}")
    failure.__cause__ = cause
    if len(_unreported) < _MAX_UNREPORTED:  # the earliest are the ones to keep
        _unreported.append(failure)
    if not _watched:
        gr.logger("twrelay").error(str(failure))
        threading.Thread(target=_stop_flowgraph_of, args=(block.alias(),), daemon=True).start()


def _stop_flowgraph_of(alias: str) -> None:
    """Branches that bypass a finished block run on, and a block has no link to its flowgraph."""
    for candidate in gc.get_objects():
        if issubclass(type(candidate), gr.top_block) and "_impl" in vars(candidate):
            edges = candidate.edge_list() + candidate.msg_edge_list()
            if re.search(rf"(^|->){re.escape(alias)}:", edges, re.MULTILINE):
                candidate.stop()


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
    _watched.append(flowgraph)
    try:
        _run_until(flowgraph, lambda: bool(_unreported) or until())
    finally:
        _watched.remove(flowgraph)
    raise_first()


def _run_until(flowgraph: gr.top_block, finished: Callable[[], bool]) -> None:
    flowgraph.start()
    waiter = threading.Thread(target=gr.top_block_wait_unlocked, args=(flowgraph._impl,))
    waiter.start()
    patience = None
    try:
        while waiter.is_alive() and not finished():
            waiter.join(_POLL_SECONDS)
    except KeyboardInterrupt:
        patience = _INTERRUPT_SECONDS
        raise
    finally:
        flowgraph.stop()
        waiter.join(patience)


@atexit.register
def _exit_with_failure() -> None:
    if _unreported:
        sys.stdout.flush()
        print(f"twrelay: {_unreported[0]}", file=sys.stderr, flush=True)
        os._exit(1)  # the only way to change the status this late
