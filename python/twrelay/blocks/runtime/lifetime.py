"""Keeps a Python block alive for as long as a flowgraph has it.

A flowgraph owns only a block's C++ half, which calls the Python half through a bare pointer. If
that half owned the Python one too, neither would ever be freed, nor the buffers, of which Linux has
only 4,096 for all programs together. So a block that loses its last Python reference while it is
connected waits in a list, until the flowgraph has let go of it.
"""

import gc
import sys
import threading
from typing import Any

from ...bindings import _frames

_waiting: list["KeptWhileConnected"] = []
_freeing, _collecting = threading.Lock(), False


class KeptWhileConnected:
    """A mixin, listed before GNU Radio's base class."""

    to_basic_block: Any
    _own_references = 1  # to the C++ half

    def _references(self) -> int:
        return _frames.references(self.to_basic_block())

    def _is_connected(self) -> bool:
        built = vars(self).keys() & {"gateway", "_impl"}  # not so if its constructor raised
        return bool(built) and self._references() > self._own_references

    def _take_apart(self) -> None:
        """Called when neither Python nor a flowgraph has the block, which a cycle may yet delay."""
        if "gateway" in vars(self):
            _frames.drop_buffers(self.to_basic_block())

    def __del__(self, is_finalizing: Any = sys.is_finalizing) -> None:
        if is_finalizing():
            return
        _free_the_disconnected()
        if self._is_connected():
            _waiting.append(self)
        else:
            self._take_apart()


def _free_the_disconnected() -> None:
    """Freeing a hierarchical block disconnects those inside it, so this takes several rounds."""
    if _collecting or not _freeing.acquire(blocking=False):  # or each block freed would look again
        return
    try:
        while _free_once():
            pass
    finally:
        _freeing.release()


def _free_once() -> bool:
    blocks = [_waiting.pop() for _ in range(len(_waiting))]
    connected = [block._is_connected() for block in blocks]
    for block, stays in zip(blocks, connected, strict=True):
        if stays:
            _waiting.append(block)
        else:
            block._take_apart()
    return not all(connected)


def _on_collection(phase: str, info: dict[str, int]) -> None:
    global _collecting
    _collecting = phase == "start"
    if _waiting and not sys.is_finalizing():
        _free_the_disconnected()


gc.callbacks.append(_on_collection)
