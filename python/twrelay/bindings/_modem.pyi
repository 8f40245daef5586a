"""The OFDM modem's work on samples (ports, n) and symbols (ports, T, K). See modem/*.h."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Samples: TypeAlias = NDArray[np.complex64]

def modulate(
    symbols: _Samples,
    fft_size: int,
    prefix: int,
    delay: float,
    drift: float,
    frequency: float,
    gain: float,
    head: int,
    tail: int,
    rest: _Samples | None = None,
) -> _Samples:
    """A burst of `symbols` and then `rest`, with so many zeros at its `head` and at its `tail`."""

def demodulate(
    samples: _Samples,
    dc: _Samples,
    fft_size: int,
    prefix: int,
    subcarriers: int,
    backoff: int,
    delay: float,
    drift: float,
    frequency: float,
    gain: float,
) -> tuple[_Samples, _Samples]:
    """As many whole symbols as `samples` holds: their subcarriers, and the bins beyond those."""

def condition(samples: _Samples) -> tuple[_Samples, int]:
    """Clears impossible samples in place; returns each port's mean, and the count of clipped."""

def symbol_powers(samples: _Samples, length: int, last: int, loudest: bool) -> NDArray[np.float32]:
    """The mean power of the `last` values in each `length`: on the loudest port, or over all."""

def ranked(values: NDArray[np.float32], rank: int) -> float:
    """sorted(values)[rank], with NaN as infinity."""

def find_repetitions(
    samples: _Samples, dc: _Samples, period: int, length: int, most: int
) -> list[tuple[int, float]]:
    """Each candidate's start, and the cycles by which its phase advances over one period."""

def match(
    samples: _Samples, dc: _Samples, waveform: _Samples, frequency: float, paths: int
) -> tuple[float, float]:
    """Where the waveform starts, and the share of the power there that it explains."""
