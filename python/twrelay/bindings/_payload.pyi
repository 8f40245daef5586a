"""A frame's payload cells. See dsp/payload.h."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Samples: TypeAlias = NDArray[np.complex64]
_Bytes: TypeAlias = NDArray[np.uint8]

class PayloadCells:
    def __init__(self, mask: _Bytes) -> None:
        """`mask` (symbols, K) is 1 for a pilot, and 0 for payload."""

    def place(self, pilots: _Samples, labels: _Bytes, points: _Samples) -> _Samples:
        """The pilots, and `points[labels]` between them; ports beyond `labels` are zero."""

    def pick(self, symbols: _Samples) -> _Samples:
        """(streams, cells) from (streams, symbols, K)."""

    def spread(self, values: NDArray[np.floating[Any]]) -> NDArray[np.float32]:
        """(rows, cells) from (rows, K): each cell has the value of its subcarrier."""

def unbias(estimates: _Samples, gain: NDArray[np.float32]) -> _Samples:
    """estimates / gain."""

def compare(
    estimates: _Samples, gain: NDArray[np.float32], sent: _Bytes, bits: int
) -> tuple[float, int]:
    """The summed squared error and the bit errors, against the labels that were sent."""
