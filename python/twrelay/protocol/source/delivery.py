"""From the decoder's output to the partner's payload."""

import numpy as np

from ...common.checks import all_true
from ..estimation.response import measure_response
from ..frame.fit import Estimate
from ..frame.layout import Layout
from ..frame.payload import Decoded
from ..frame.records import PayloadHeader, ReceivedDownlink, Symbols

_LEAST_ANGLE = 1e-3  # radians, under which a decoder's gain counts as real


def decoded_payload(
    frame: int,
    header: PayloadHeader,
    downlink: ReceivedDownlink,
    symbols: Symbols,
    estimate: Estimate | None,
    layout: Layout,
) -> Decoded:
    """`symbols` (most streams, T, K) is what the canceller and the decoder made of `estimate`."""
    if estimate is None:
        nothing = np.zeros((0, layout.cells), np.float32)
        return Decoded(
            frame,
            header,
            nothing.astype(np.complex64),
            nothing,
            nothing,
            downlink.method,
            None,
            downlink,
        )
    symbols = symbols[: header.streams]
    gain, sinr = measure_response(estimate, symbols)
    size = abs(gain)
    if not all_true(abs(gain - size) <= _LEAST_ANGLE * size):
        symbols = symbols * (size / gain).astype(np.complex64)[:, None]
    cell_sinr = layout.per_cell(sinr)
    if estimate.reliability is not None:
        cell_sinr *= layout.of_payload(estimate.reliability)
    cells = layout.payload(symbols), cell_sinr, layout.per_cell(size)
    return Decoded(frame, header, *cells, downlink.method, estimate, downlink)
