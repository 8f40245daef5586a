"""Soft decisions and phase tracking, for 1, 2, 4, 6 or 8 `bits` a symbol. See dsp/decisions.h."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Samples: TypeAlias = NDArray[np.complex64]
_Matrices: TypeAlias = NDArray[np.complex128]
_Reals: TypeAlias = NDArray[np.float64]

def fit(
    received: _Samples,
    own: _Samples,
    pilots: _Samples,
    mask: NDArray[np.uint8],
    pilot_symbols: int,
    bits: int,
    phase_noise: float,
    smooth_noise: bool,
    varying: bool,
    most_rounds: int,
    settled: float,
) -> tuple[_Matrices, _Matrices, _Matrices, _Samples, _Samples, NDArray[np.float32] | None]:
    """Returns E, F, C, both signals as changed, and the reliability. See estimation/fit.h."""

def measure_response(
    received: _Samples,
    own: _Samples,
    decoded: _Samples,
    symbols: int,
    echo: _Matrices,
    channel: _Matrices,
    noise_cov: _Matrices,
) -> tuple[_Matrices, _Reals]:
    """Returns the gain and the SINR, each (streams, K). See estimation/response.h."""

def decoder_weights(channel: _Samples, noise_cov: _Samples, largest: float) -> _Samples:
    """Fᴴ (F Fᴴ + C)⁻¹ for (K, N, d) and (K, N, N). A weight above `largest` becomes zero."""

def combine(
    received: _Samples,
    channel: NDArray[Any],
    noise: float,
    first: int,
    stride: int,
    bits: int,
    phase: float,
) -> tuple[_Samples, NDArray[np.float32], float, float, float]:
    """Returns each cell's unbiased estimate and SINR; the last symbol's phase, and its slope
    in radians a symbol; and the SINR of the flat channel that would carry as much.
    """

def limit_simd(bits: int) -> int:
    """For tests: uses vectors of at most `bits` from now on, and returns the width chosen."""
