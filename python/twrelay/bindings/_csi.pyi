"""Channel estimates (K, …), for which see modem/delays.h, and the bits that carry them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Channel: TypeAlias = NDArray[np.complex128]
_Integers: TypeAlias = NDArray[np.int32]

MAX_WIDTH: int

def measure(received: NDArray[np.complex64], sounder: NDArray[np.complex64]) -> _Channel: ...
def smooth(measured: _Channel, basis: _Channel) -> tuple[_Channel, float]: ...
def centre(channel: _Channel, fft_size: int) -> float: ...
def align(held: _Channel, measured: _Channel, fft_size: int) -> _Channel: ...
def predict(history: _Channel, order: int, stride: int, steps: int) -> _Channel:
    """(steps, K, …) from (frames, K, …). See estimation/prediction.h."""

def compare(first: _Channel, second: _Channel) -> tuple[float, float, float, float]:
    """For entries a and b: the means of |a|² and |b|², |the mean of a b*|, the mean of |a − b|²."""

def steer(channel: _Channel, beam: _Channel) -> NDArray[np.complex64]:
    """(K, rx) from (K, rx, tx) and (K, tx)."""

def blend(first: _Channel, second: _Channel, share: float) -> _Channel:
    """first + share · (second − first)."""

def widths_for(rows: NDArray[Any]) -> _Integers:
    """For each row, the least w with all of it in [−2^(w−1), 2^(w−1)); 0 for a row of zeros."""

def pack(rows: NDArray[Any], widths: _Integers) -> bytes:
    """Each number plus 2^(w−1), lowest bit first; bytes fill from their highest bit."""

def unpack(data: bytes, widths: _Integers, columns: int) -> _Integers | None:
    """None unless `data` is of just the right length."""
