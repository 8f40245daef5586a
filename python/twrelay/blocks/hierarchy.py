"""A hierarchical block that is freed with its last reference."""

import contextlib
import weakref
from typing import Any

import pmt
from gnuradio import gr


class Hierarchy(gr.hier_block2):
    """In GNU Radio, a block that connects its own message port owns itself.

    Its buffers would then stay for good, and Linux has only 4,096 for all programs together.
    """

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        super().__init__(name, inputs, outputs)
        self._edges: list[tuple[Any, ...]] = []
        weakref.finalize(self, _take_apart, self._impl, self._edges).atexit = False

    def msg_connect(self, source: Any, out_port: str, sink: Any, in_port: str) -> None:
        super().msg_connect(source, out_port, sink, in_port)
        ends = (source, out_port), (sink, in_port)
        self._edges.append(tuple(x for b, p in ends for x in (b.to_basic_block(), pmt.intern(p))))


def _take_apart(block: Any, message_edges: list[tuple[Any, ...]]) -> None:
    for edge in message_edges:
        with contextlib.suppress(RuntimeError):  # for an own input, after the edge is gone
            block.primitive_msg_disconnect(*edge)
    block.disconnect_all()
