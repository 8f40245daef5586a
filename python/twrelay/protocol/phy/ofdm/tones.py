"""Removes steady tones from the samples.

Between two subcarriers, a tone leaks into all of them: the FFT's sidelobes fall only with the
square of the distance. A narrow notch ahead of the FFT leaves one or two subcarriers noisier.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .waveform import Samples

_MOST_SEARCHED = 4096  # samples
_OVER_MEAN = 25.0  # a line in their spectrum; in that many, one of 1% of the power is this high
_WINDOWS_BETWEEN_SEARCHES, _SECONDS_BETWEEN_SEARCHES = 8, 0.16  # whichever is longer
_MOST_TONES = 3
_NOTCH_SYMBOLS = 16  # the notch is this much narrower than a subcarrier


class ToneCanceller:
    def __init__(self, fft_size: int, frame_seconds: float = 0.02) -> None:
        self._pause = max(
            _WINDOWS_BETWEEN_SEARCHES, round(_SECONDS_BETWEEN_SEARCHES / frame_seconds)
        )
        self._block = _NOTCH_SYMBOLS * fft_size
        self._wait = 0
        self.tones: list[float] = []  # in cycles a sample, in the latest window

    def remove(self, samples: Samples, dc: NDArray[np.complex64]) -> None:
        """Changes one window (antennas, samples), whose mean is `dc`, in place."""
        self._wait -= 1
        if self._wait > 0:
            return
        self.tones = []
        while len(self.tones) < _MOST_TONES and (tone := _strongest(samples, dc)) is not None:
            self.tones.append(tone)
            _notch(samples, dc, tone, self._block)
        self._wait = 0 if self.tones else self._pause


def _strongest(samples: Samples, dc: NDArray[np.complex64]) -> float | None:
    """From the window's end, which has no preamble: that repeats, and so has lines of its own."""
    size = min(1 << samples.shape[1].bit_length() - 1, _MOST_SEARCHED)
    spectrum = np.fft.fft((samples[:, -size:] - dc[:, None]) * _taper(size))
    # NumPy 2's FFT keeps single precision.
    power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0, dtype=float)
    peak = int(power.argmax())
    if not power[peak] > _OVER_MEAN * power.mean():
        return None
    left, top, right = np.log(power.take([peak - 1, peak, peak + 1], mode="wrap") + 1e-300)
    offset = (left - right) / (2 * (left + right - 2 * top) - 1e-12)
    return float(((peak + offset) / size + 0.5) % 1 - 0.5)


@cache
def _taper(size: int) -> NDArray[np.float32]:
    return np.hanning(size).astype(np.float32)


def _notch(samples: Samples, dc: NDArray[np.complex64], cycles: float, block: int) -> None:
    """The tone's amplitude is measured in each block and interpolated, since its phase wanders."""
    count = samples.shape[1]
    times = np.arange(count)
    tone = np.exp(2j * np.pi * cycles * times).astype(np.complex64)
    edges = np.linspace(0, count, max(count // block, 1) + 1).astype(int)
    middles = (edges[:-1] + edges[1:] - 1) / 2
    for port, mean in zip(samples, dc, strict=True):
        amplitudes = np.add.reduceat((port - mean) * tone.conj(), edges[:-1]) / np.diff(edges)
        port -= np.interp(times, middles, amplitudes) * tone
