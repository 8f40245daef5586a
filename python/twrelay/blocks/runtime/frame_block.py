"""Blocks that handle whole frames, however the scheduler cuts the stream.

A frame is a run of items whose first has a `twr_frame` tag on port 0: a pair of its length and its
packed record (see `protocol/frame/records.py`). A gateway in C++ gathers and sends the items, so
Python runs once a frame.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pmt

from ...bindings import _frames
from ...common.linalg import Matrices
from ...protocol.frame.records import Symbols
from ...protocol.frame.settings import MAX_FRAME_CELLS
from ...protocol.frame.tagged import RECORD_TYPES
from .failures import WORK_DONE, guarded
from .python_block import PythonBlock

DONE, _CALL_AGAIN = 0, 1
_WAKE_PORT = pmt.intern("wake")


class Frame(NamedTuple):
    record: Any
    symbols: Symbols | list[Symbols]  # each port contiguous
    matrices: dict[str, Matrices] | None = None  # for the data blocks, by tag


class Finished(Exception):
    """Raised by `ready`, `process` or `produce` to end the stream."""


class FrameBlock(PythonBlock):
    """Subclasses give `process`, or `produce` if they have no inputs. No other tag gets through."""

    def __init__(
        self,
        name: str,
        inputs: int,
        outputs: int,
        subcarriers: int,
        *,
        input_width: int | None = None,
        output_width: int | None = None,
    ) -> None:
        """Items are vectors of `subcarriers`, unless a side has a width of its own."""
        widths = input_width or subcarriers, output_width or subcarriers
        longest = MAX_FRAME_CELLS // subcarriers
        self.gateway = _frames.Gateway(self, name, inputs, outputs, *widths, longest)
        self._waiting: tuple[Any, Symbols] | None = None
        self._sending: Frame | None = None  # the gateway reads its memory

    def __getattr__(self, name: str) -> Any:
        if name == "gateway":
            raise AttributeError(name)
        return getattr(self.gateway, name)

    def start(self) -> bool:
        self._waiting = None  # like the frames in the buffers
        return super().start()

    def process(self, record: Any, symbols: Symbols) -> Frame | None:
        raise NotImplementedError

    def produce(self) -> Frame | None:
        """The next frame, or None to sleep until `wake`."""
        raise NotImplementedError

    def ready(self, record: Any) -> bool:
        """Whether this frame may be processed. It may wait a little before it says no."""
        return True

    @property
    def wake(self) -> Callable[[], None]:
        """Any thread may call this. Left alone, an idle source block is next called in 250 ms.

        It does not refer to the block, so whoever keeps it makes no cycle.
        """
        return partial(self.gateway._post, _WAKE_PORT, pmt.PMT_NIL)

    @guarded
    def _on_frame(self, packed: bytes, symbols: Symbols) -> int:
        self._waiting = _frames.unpack(packed, RECORD_TYPES), symbols
        return self._on_idle()

    @guarded
    def _on_idle(self) -> int:
        waiting = self._waiting
        try:
            if waiting and not self.ready(waiting[0]):
                return _CALL_AGAIN
            self._waiting = None
            frame = self.process(*waiting) if waiting else self.produce()
        except Finished:
            return WORK_DONE
        if frame:
            self._send(frame)
        return DONE

    def _send(self, frame: Frame) -> None:
        self._sending = frame
        self.gateway.send(frame.symbols)
        self._tag(frame)

    def _tag(self, frame: Frame) -> None:
        self.gateway.tag_record(frame.record, frame.matrices or {})
