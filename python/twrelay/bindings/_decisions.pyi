"""Decisions on an MMSE decoder's output (ports, T, K), with `bits` a symbol: 1, 2, 4 or 6."""

import numpy as np
from numpy.typing import NDArray

def soften(
    estimates: NDArray[np.complex64], mse: NDArray[np.float64], bits: int
) -> NDArray[np.float64]:
    """Replaces each estimate by its symbol's mean; returns the variances summed over time.

    `mse`, between 0 and 1, and the result are (K, ports).
    """
