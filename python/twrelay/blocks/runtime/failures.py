"""Carries a failure from a block's thread to whoever ran that block's flowgraph.

GNU Radio only logs an exception in `work()` or a message handler, and then hangs or exits 0. So
our blocks catch it, record it here and finish. `run` raises it. In a program that never asks, such
as one that GRC generated, it is logged, the block's flowgraph is stopped and the status is 1.
"""

import atexit
import ctypes
import functools
import gc
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from gnuradio import gr

WORK_DONE = -1
_POLL_SECONDS = 0.05
_USUAL_START_SECONDS, _LONGEST_START_SECONDS = 2.0, 60.0
_INTERRUPT_SECONDS = 0.5  # how long Ctrl-C waits for a block that is deep in a design
_FAILED_STOP_SECONDS = 5.0  # the same after a failure

Method = TypeVar("Method", bound=Callable[..., Any])


class FlowgraphError(RuntimeError):
    """A block failed while the flowgraph ran. `__cause__` is what the block raised."""


class _Run:
    """A flowgraph inside `run`. A thread of its own starts it, waits for it and stops it.

    Each of those calls can block for good: if a stock block throws in `start()`, the others wait
    for it. The caller's thread stays free for signals and watchdogs.
    """

    def __init__(self, flowgraph: gr.top_block) -> None:
        self.flowgraph = flowgraph
        self.failure: BaseException | None = None  # the first; later ones are usually its effects
        self.aliases: set[str] = set()  # of its blocks, which it no longer lists once stopped
        self.started, self.ended = threading.Event(), threading.Event()
        self._waiter = threading.Thread(target=self._start_and_wait, daemon=True)
        self._stopper = threading.Thread(target=self._stop, daemon=True)

    def begin(self) -> None:
        self._waiter.start()

    def _start_and_wait(self) -> None:
        try:
            self.flowgraph.start()
            self.aliases |= _aliases(self.flowgraph)
        except BaseException as cause:  # a port is not connected, say
            self.failure = cause
        else:
            self.started.set()
            gr.top_block_wait_unlocked(self.flowgraph._impl)
        self.started.set()
        self.ended.set()

    def _stop(self) -> None:
        self.started.wait()
        self.aliases |= _aliases(self.flowgraph)
        self.flowgraph.stop()
        self._waiter.join()

    def finish(self, patience: float | None) -> None:
        self._stopper.start()
        try:
            self._stopper.join(patience)
        finally:
            if self._stopper.is_alive():  # freeing the flowgraph would wait for it too
                ctypes.pythonapi.Py_IncRef(ctypes.py_object(self.flowgraph))


# Our started blocks, by thread. A collection would otherwise close the files of one that only its
# flowgraph has, before finding that it has to stay.
running: dict[int, Any] = {}
_runs: list[_Run] = []
_stopped: set[str] = set()  # the blocks of flowgraphs that failed outside `run`
_unclaimed: list[FlowgraphError] = []  # the first failure outside `run`


def _aliases(flowgraph: gr.top_block) -> set[str]:
    edges = flowgraph.edge_list() + flowgraph.msg_edge_list()
    return set(re.findall(r"(?m)(?:^|->)(.+?):[^:\n]+?(?=->|$)", edges))


def _flowgraphs() -> list[gr.top_block]:
    """A block has no link to its flowgraph, so this looks through all objects."""
    found = (each for each in gc.get_objects() if issubclass(type(each), gr.top_block))
    return [each for each in found if "_impl" in vars(each)]


def record(block: Any, cause: BaseException) -> None:
    if isinstance(cause, OSError):
        text = f"{cause.filename}: {cause.strerror}" if cause.filename else str(cause)
    else:
        text = f"{type(cause).__name__}: {cause}"
    failure = FlowgraphError(f"{block.name()} failed: {text}")
    failure.__cause__ = cause
    alias, runs = block.alias(), _runs.copy()
    owners = [run for run in runs if alias in run.aliases or alias in _aliases(run.flowgraph)]
    others = [] if owners else [each for each in _flowgraphs() if alias in _aliases(each)]
    # A block with no connection is in no list, and neither is one whose flowgraph has stopped.
    has_streams = block.input_signature().max_streams() or block.output_signature().max_streams()
    if not (owners or others or has_streams or alias in _stopped):
        owners = runs
    for run in owners:
        run.failure = run.failure or failure
    if owners:
        return
    _unclaimed[:] = _unclaimed or [failure]
    gr.logger("twrelay").error(str(failure))
    for flowgraph in others:  # branches that bypass a finished block would run on
        _stopped.update(_aliases(flowgraph))
        threading.Thread(target=flowgraph.stop, daemon=True).start()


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


def run(flowgraph: gr.top_block, until: Callable[[], bool] = lambda: False) -> None:
    """Runs a flowgraph to its end, or until `until()`, which is polled, is true.

    Unlike `flowgraph.run()`, this stops every block when one of ours in it fails, and raises
    `FlowgraphError`. Ctrl-C stops the flowgraph and raises `KeyboardInterrupt`.
    """
    this, patience = _Run(flowgraph), cast(float | None, _FAILED_STOP_SECONDS)
    _runs.append(this)
    try:
        this.begin()
        _watch(this, until)
        patience = _FAILED_STOP_SECONDS if this.failure else None
    except KeyboardInterrupt:
        patience = _INTERRUPT_SECONDS
        raise
    finally:
        try:
            this.finish(patience)
        finally:
            _runs.remove(this)
    if this.failure:
        raise this.failure


def _watch(this: _Run, until: Callable[[], bool]) -> None:
    give_up = time.monotonic() + _LONGEST_START_SECONDS
    this.started.wait(_USUAL_START_SECONDS)
    over = False
    while not (this.ended.is_set() or this.failure):
        over = over or until()
        if this.started.is_set() and over:
            return
        if not this.started.is_set() and time.monotonic() > give_up:
            raise FlowgraphError(
                f"the flowgraph did not start in {_LONGEST_START_SECONDS:g} s; if a block failed "
                "as it started, GNU Radio's log has the cause"
            )
        this.ended.wait(_POLL_SECONDS)


def _stop_and_wait(flowgraph: gr.top_block) -> None:
    flowgraph.stop()
    gr.top_block_wait_unlocked(flowgraph._impl)


@atexit.register
def _at_exit() -> None:
    for flowgraph in _flowgraphs() if running else []:  # a block would abort once Python has gone
        stopper = threading.Thread(target=_stop_and_wait, args=(flowgraph,), daemon=True)
        try:
            stopper.start()
            stopper.join(_FAILED_STOP_SECONDS)
        except RuntimeError:  # Python 3.12.0 to 3.12.2 start no thread this late
            _stop_and_wait(flowgraph)
    if _unclaimed:
        with suppress(OSError, AttributeError):  # it may be full, or closed
            sys.stdout.flush()
        print(f"twrelay: {_unclaimed[0]}", file=sys.stderr, flush=True)
        os._exit(1)  # the only way to change the status this late
