"""Soft decisions and phase tracking, for `bits` a symbol: 1, 2, 4 or 6. See dsp/decisions.h."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Samples: TypeAlias = NDArray[np.complex64]
_Reals: TypeAlias = NDArray[np.float64]

def decide(
    heard: _Samples,
    own: _Samples,
    pilots: _Samples,
    mask: NDArray[np.uint8],
    echo: NDArray[Any],
    partner: NDArray[Any],
    weights: NDArray[Any],
    echo_matched: NDArray[Any],
    mse: _Reals,
    bits: int,
    phase_noise: float,
    phases: _Reals | None,
) -> tuple[_Samples, _Samples, _Reals, _Reals]:
    """Returns turned, symbols, doubt and phases. `phases` is None on the first pass."""

def combine(
    heard: _Samples,
    channel: NDArray[Any],
    noise: float,
    first: int,
    stride: int,
    bits: int,
    phase: float,
) -> tuple[_Samples, NDArray[np.float32], _Reals]:
    """Returns each cell's unbiased estimate and SINR, and each symbol's phase."""
