"""What all our blocks that run Python have in common."""

import ctypes
import threading
from typing import Any

import pmt

from . import failures
from .lifetime import KeptWhileConnected

_GIL_WAS_HELD = 0  # PyGILState_LOCKED


class PythonBlock(KeptWhileConnected):
    """A mixin, listed before GNU Radio's base class. An override must call `super()` first.

    `stop()` need not be the end: `lock()` stops every block, and `unlock()` empties the buffers,
    counts items from 0 and starts them again.

    The scheduler's threads are not Python's, so every `forecast()` and `work()` would create a
    thread state, map a stack for it and destroy both. This holds one from `start()` to `stop()`,
    which the scheduler calls on the block's own thread.
    """

    name: Any
    alias: Any
    _held_by: int | None = None

    def __repr__(self) -> str:
        return f"<{self.name()} block{self._details()}>"

    def _details(self) -> str:
        return ""

    def start(self) -> bool:
        if self._held_by is None:
            ctypes.pythonapi.PyGILState_Ensure()
            self._held_by = threading.get_ident()
            failures.running[self._held_by] = self
        return True

    def stop(self) -> bool:
        if self._held_by == threading.get_ident():
            failures.running.pop(self._held_by, None)
            self._held_by = None
            for block in list(failures.running.values()):
                block._another_stopped(self.alias())
            ctypes.pythonapi.PyGILState_Release(_GIL_WAS_HELD)
        return True

    def _another_stopped(self, alias: str) -> None:
        """Is called in that block's thread."""

    def _finish(self) -> None:
        """Ends a block that has no streams."""
        done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
        self.to_basic_block()._post(pmt.intern("system"), done)

    def _on_failure(self, cause: BaseException) -> None:
        """The gateways call this when `start` or `stop` raises, which would hang or abort."""
        failures.record(self, cause)
