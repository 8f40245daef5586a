"""Blocks that handle whole frames, however the scheduler cuts the stream.

A frame is a run of items whose first has a `twr_frame` tag on port 0: a dict of its `length` and
its `record` (see `protocol/records.py`).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..bindings import _dsp, _messages
from ..precoding.linalg import Matrices
from ..protocol.records import RECORD_TYPES, Symbols
from ..protocol.settings import MAX_FRAME_CELLS
from .failures import WORK_DONE, guarded
from .thread_state import KeepsThreadState

FRAME_TAG = pmt.intern("twr_frame")
_WAKE_PORT = pmt.intern("wake")


@dataclass(frozen=True)
class Frame:
    record: Any
    symbols: Symbols
    matrices: dict[str, Matrices] = field(default_factory=dict)  # for the data blocks, by tag


class Finished(Exception):
    """Raised by `process` or `produce` to end the stream."""


class FrameBlock(KeepsThreadState, gr.basic_block):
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
        self._output_width = output_width or subcarriers
        taken, given = (
            np.dtype((np.complex64, (width,)))
            for width in (input_width or subcarriers, self._output_width)
        )
        super().__init__(name=name, in_sig=[taken] * inputs, out_sig=[given] * outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._subcarriers = subcarriers
        self._gathering: Frame | None = None
        self._gathered = 0
        self._sending: Frame | None = None
        self._sent = 0
        if not inputs:
            self.message_port_register_in(_WAKE_PORT)
            self.set_msg_handler(_WAKE_PORT, self._ignore)

    def process(self, record: Any, symbols: Symbols) -> Frame | None:
        raise NotImplementedError

    def produce(self) -> Frame | None:
        """The next frame, or None to sleep until `wake`."""
        raise NotImplementedError

    def ready(self, record: Any) -> bool:
        """Whether this frame may be processed. It may wait a little before it says no."""
        return True

    def wake(self) -> None:
        """Any thread may call this. Left alone, an idle source block is next called in 250 ms."""
        self.to_basic_block()._post(_WAKE_PORT, pmt.PMT_NIL)

    def _ignore(self, _message: Any) -> None:
        pass

    def forecast(self, _items: int, inputs: int) -> list[int]:
        return [0 if self._sending or self._has_work() else 1] * inputs

    @guarded
    def handle_general_work(
        self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        """Replaces GNU Radio's glue, which defines a new class for every port on every call."""
        try:
            if not self._sending:
                self._sending = (
                    self._next_frame(min(available), inputs) if inputs else self.produce()
                )
        except Finished:
            return WORK_DONE
        if not self._sending:
            return 0
        return self._send(self._sending, _dsp.view_buffers(outputs, room, self._output_width))

    def _has_work(self) -> bool:
        """Whether a frame can come without more input."""
        return bool(self._gathering and self._gathered == self._gathering.symbols.shape[1])

    def _next_frame(self, available: int, inputs: list[Any]) -> Frame | None:
        if available and not self._has_work():
            self._gather(_dsp.view_buffers(inputs, available, self._subcarriers))
        if not (self._gathering and self._has_work() and self.ready(self._gathering.record)):
            return None
        frame, self._gathering = self._gathering, None
        return self.process(frame.record, frame.symbols)

    def _gather(self, inputs: Sequence[Symbols]) -> None:
        gateway, available, start = self.gateway, len(inputs[0]), 0
        if not self._gathering:
            first = gateway.nitems_read(0)
            tags = gateway.get_tags_in_range(0, first, first + available, FRAME_TAG)
            if not tags:  # items outside any frame are dropped
                gateway.consume_each(available)
                return
            start = tags[0].offset - first
            self._gathering, self._gathered = self._empty_frame(tags[0].value, len(inputs)), 0
        room = self._gathering.symbols[:, self._gathered :]
        count = min(available - start, room.shape[1])
        for port, items in zip(room, inputs, strict=True):
            port[:count] = items[start : start + count]
        self._gathered += count
        gateway.consume_each(start + count)

    def _empty_frame(self, tag: Any, ports: int) -> Frame:
        fields = _messages.from_pmt(tag, RECORD_TYPES)
        length = fields["length"]
        if not 0 < length * self._subcarriers <= MAX_FRAME_CELLS:
            raise ValueError(f"a twr_frame tag gives the length {length}")
        return Frame(fields["record"], np.empty((ports, length, self._subcarriers), np.complex64))

    def _tags(self, frame: Frame) -> Sequence[tuple[Any, Any]]:
        fields = {"length": frame.symbols.shape[1], "record": frame.record}
        return [(FRAME_TAG, _messages.to_pmt(fields))] + [
            (pmt.intern(key), _messages.to_pmt(matrix.astype(np.complex64).ravel()))
            for key, matrix in frame.matrices.items()
        ]

    def _send(self, frame: Frame, outputs: Sequence[Symbols]) -> int:
        length = frame.symbols.shape[1]
        if self._sent == 0:
            gateway = self.gateway
            offset = gateway.nitems_written(0)
            for key, value in self._tags(frame):
                gateway.add_item_tag(0, offset, key, value)
        count = min(length - self._sent, len(outputs[0]))
        for port, items in zip(outputs, frame.symbols, strict=True):
            port[:count] = items[self._sent : self._sent + count]
        self._sent += count
        if self._sent == length:
            self._sending, self._sent = None, 0
        return count
