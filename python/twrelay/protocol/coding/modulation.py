"""Gray-coded constellations of unit mean power. A label holds a symbol's bits, I's then Q's."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..frame.records import Labels

QPSK = 2
"""The bits in a QPSK symbol, as `constellation` takes them."""


class Constellation:
    """BPSK (1 bit a symbol) or square QAM (2, 4, 6 or 8)."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self._quadrature_bits = bits // 2
        self.levels = 1 << (bits - self._quadrature_bits)
        axes = 2 if self._quadrature_bits else 1
        self.half_step = float(np.sqrt(3 / (axes * (self.levels**2 - 1))))
        rank = np.arange(self.levels, dtype=np.uint8)
        self._gray = (rank ^ (rank >> 1)).astype(np.uint8)
        amplitude = np.empty(self.levels)
        amplitude[self._gray] = (2.0 * rank + 1 - self.levels) * self.half_step
        points = np.add.outer(amplitude, 1j * amplitude) if axes == 2 else amplitude
        self.points = points.ravel().astype(np.complex64)

    def modulate(self, labels: Labels) -> NDArray[np.complex64]:
        """The points of these labels. A label holds one symbol's bits; the mean power is 1."""
        return self.points.take(labels)

    def decide(self, unbiased: NDArray[np.complex64]) -> Labels:
        """The label of the nearest point to each estimate."""
        labels = self._decide_axis(unbiased.real)
        if self._quadrature_bits:
            labels <<= self._quadrature_bits
            labels |= self._decide_axis(unbiased.imag)
        return labels

    def _decide_axis(self, values: NDArray[np.float32]) -> Labels:
        rank = np.clip(values * (0.5 / self.half_step) + self.levels / 2, 0, self.levels - 1)
        return self._gray.take(rank.astype(np.uint8))

    def to_labels(self, bits: NDArray[np.uint8]) -> Labels:
        """Packs bits into labels, the most significant first."""
        labels = np.zeros(len(bits) // self.bits, np.uint8)
        for position in range(self.bits):
            labels += labels + bits[position :: self.bits]
        return labels

    def to_bits(self, labels: Labels) -> NDArray[np.uint8]:
        """The inverse of `to_labels`."""
        shifts = range(self.bits - 1, -1, -1)
        return np.stack([labels.ravel() >> shift & 1 for shift in shifts], axis=1).ravel()


@cache
def constellation(bits: int) -> Constellation:
    """The shared `Constellation` with so many bits a symbol."""
    return Constellation(bits)
