"""A hierarchical block that is freed once neither Python nor a flowgraph has it."""

import contextlib
from typing import Any

import pmt
from gnuradio import gr

from .lifetime import KeptWhileConnected


class Hierarchy(KeptWhileConnected, gr.hier_block2):
    """In GNU Radio, a block that connects its own message port owns itself, until we undo that."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        self._edges: list[tuple[Any, ...]] = []
        super().__init__(name, inputs, outputs)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} block {self.alias()}>"

    def msg_connect(self, *ends: Any) -> None:
        before = self._references()
        super().msg_connect(*ends)
        self._own_references += self._references() - before
        source, out_port, sink, in_port = ends if len(ends) == 4 else (*ends[0], *ends[1])
        ports = (
            pmt.intern(port) if isinstance(port, str) else port for port in (out_port, in_port)
        )
        self._edges.append(
            (source.to_basic_block(), next(ports), sink.to_basic_block(), next(ports))
        )

    def msg_disconnect(self, *ends: Any) -> None:
        before = self._references()
        try:
            super().msg_disconnect(*ends)
        finally:
            self._own_references += self._references() - before

    def _take_apart(self) -> None:
        if "_impl" in vars(self):
            while self._edges:
                with contextlib.suppress(RuntimeError, ValueError):  # an own input's, or one gone
                    self._impl.primitive_msg_disconnect(*self._edges.pop())
            self._impl.disconnect_all()
