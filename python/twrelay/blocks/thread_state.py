"""Saves a Python block most of the cost of each call from the scheduler."""

import ctypes
import threading

_GIL_WAS_HELD = 0  # PyGILState_LOCKED


class KeepsThreadState:
    """A mixin, listed before GNU Radio's base class. An override must call `super()`.

    The scheduler's threads are not Python's, so every `forecast()` and `work()` creates a thread
    state, maps a stack for it and destroys both. This holds one from `start()` to `stop()`, which
    the scheduler calls on the block's own thread.
    """

    _held_by: int | None = None

    def start(self) -> bool:
        if self._held_by is None:
            ctypes.pythonapi.PyGILState_Ensure()
            self._held_by = threading.get_ident()
        return True

    def stop(self) -> bool:
        if self._held_by == threading.get_ident():
            self._held_by = None
            ctypes.pythonapi.PyGILState_Release(_GIL_WAS_HELD)
        return True
