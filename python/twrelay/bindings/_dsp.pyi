"""Per-subcarrier linear algebra on signals, with the GIL released.

A signal is a sequence of ports, each a C-contiguous complex64 array (T, K), or (T,) when K = 1.
One array (ports, T, K) will do, and so will a time slice of it. Signals are never copied or
converted: an argument that does not fit raises ValueError. NaN spreads as in plain arithmetic.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Samples: TypeAlias = NDArray[np.complex64]
_Matrices: TypeAlias = NDArray[np.complex128]
_Signal: TypeAlias = _Samples | Sequence[_Samples]

def multiply(matrix: _Samples, inputs: _Signal, outputs: _Signal) -> None:
    """outputs[o][t,k] = Σ_i matrix[k,o,i] inputs[i][t,k]. Outputs may not overlap inputs."""

def subtract_product(matrix: _Samples, inputs: _Signal, minuend: _Signal, outputs: _Signal) -> None:
    """outputs = minuend − the product of `multiply`. `outputs` may be `minuend` itself."""

def correlate(a: _Signal, b: _Signal) -> _Matrices:
    """result[k,i,j] = Σ_t a[i][t,k] conj(b[j][t,k]), to about 1e-6 of Σ_t |a| |b| for any T."""

def scale_to_power(matrix: _Matrices, inputs: _Signal, power: float) -> _Matrices:
    """`matrix` (K, out, in), scaled so that on each subcarrier `multiply` gives this mean power.

    The power is summed over the outputs. A subcarrier whose product is zero or NaN gets zero.
    """

def limit_simd(bits: int) -> int:
    """For tests: uses vectors of at most `bits` from now on, and returns the width chosen."""
