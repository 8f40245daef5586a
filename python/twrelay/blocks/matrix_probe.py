"""Turns a matrix in the relay's messages into vectors that stock sinks can plot."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..common.antennas import by_node
from ..common.checks import real_number
from ..protocol.frame.settings import LinkSettings
from .control_messages import read_fields, read_matrix
from .runtime.failures import guarded
from .runtime.python_block import PythonBlock

# GNU Radio 3.10's vector sink draws the second item that it is given, even if it is given one.
COPIES = 2
_PORT = pmt.intern("in")
_FLOOR = 1e-10  # −200 dB
_VIEWS = ("singular values", "magnitudes", "phases")


class matrix_probe(PythonBlock, gr.sync_block):
    """Messages from a relay's `csi` or `design` in; vectors of K floats out.

    Args:
        settings: the link's settings.
        key: "h1", "h2", "g1" or "g2" of the CSI, or "a1", "a2" or "ar" of a design.
        view: "singular values" in dB, with an output for each and the largest first; or
            "magnitudes" in dB or "phases" in degrees, with an output for each entry, row by row.
        seconds: the least time between two updates. Messages in between are passed over.

    Each update is two equal vectors, since QT GUI Vector Sink draws only every second one.
    """

    def __init__(
        self,
        settings: LinkSettings,
        key: str = "ar",
        view: str = "singular values",
        seconds: float = 0.1,
    ) -> None:
        (n1, n2, m), d = by_node(settings.antennas), settings.most_streams
        shapes = {"h1": (m, n1), "h2": (m, n2), "g1": (n1, m), "g2": (n2, m)}
        shapes |= {"a1": (n1, d), "a2": (n2, d), "ar": (m, m)}
        for name, value, known in (("key", key, tuple(shapes)), ("view", view, _VIEWS)):
            if value not in known:
                raise ValueError(f"{name} must be one of {', '.join(known)}, not {value!r}")
        self._seconds = real_number("seconds", seconds, 0, 1e6)
        self._key, self._view, self._shape = key, view, (settings.subcarriers, *shapes[key])
        outputs = min(shapes[key]) if view == _VIEWS[0] else math.prod(shapes[key])
        super().__init__(
            f"matrix_probe ({key})", None, [(np.float32, settings.subcarriers)] * outputs
        )
        self.set_output_multiple(COPIES)
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._keep)
        self._newest: Any = None
        self._due = 0.0

    def _keep(self, message: Any) -> None:
        self._newest = message

    @guarded
    def work(self, _inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        if self._newest is None or time.monotonic() < self._due:
            return 0
        fields = read_fields(self._newest, "relay's", self._key)
        self._newest, self._due = None, time.monotonic() + self._seconds
        k, rows, columns = self._shape
        single = np.size(fields[self._key]) == rows * columns  # one link serves all subcarriers
        matrix = read_matrix(fields, self._key, 1 if single else k, rows, columns)
        traces = self._traces(np.broadcast_to(matrix, self._shape))
        for port, trace in zip(outputs, traces, strict=True):
            port[:COPIES] = trace.reshape(port[0].shape)
        return COPIES

    def _traces(self, matrix: Any) -> Any:
        """(outputs, K)."""
        entries = matrix.reshape(len(matrix), -1).T
        if self._view == "phases":
            return np.angle(entries, deg=True)
        sizes = (
            abs(entries)
            if self._view == "magnitudes"
            else np.linalg.svd(matrix, compute_uv=False).T
        )
        return 20 * np.log10(sizes + _FLOOR)
