"""A frame's payload cells. A `mask` (symbols, K) is 1 for a pilot. See dsp/payload.h."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Samples: TypeAlias = NDArray[np.complex64]
_Bytes: TypeAlias = NDArray[np.uint8]

def place(pilots: _Samples, mask: _Bytes, labels: _Bytes, points: _Samples) -> _Samples:
    """Pilots where `mask` is set and `points[labels]` elsewhere; ports beyond `labels` are zero."""

def pick(symbols: _Samples, mask: _Bytes) -> _Samples:
    """(streams, cells) from (streams, symbols, K)."""

def spread(values: NDArray[np.floating[Any]], mask: _Bytes) -> NDArray[np.float32]:
    """(rows, cells) from (rows, K): each cell has the value of its subcarrier."""

def unbias(estimates: _Samples, gain: NDArray[np.float32]) -> _Samples:
    """estimates / gain."""

def compare(
    estimates: _Samples, gain: NDArray[np.float32], sent: _Bytes, bits: int
) -> tuple[float, int]:
    """The summed squared error and the bit errors, against the labels that were sent."""
