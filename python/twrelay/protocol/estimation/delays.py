"""Channels across the used subcarriers, seen as paths whose delays fit the prefix."""

from functools import lru_cache

import numpy as np

from ...bindings import _csi
from ...common.linalg import Matrices, Reals

_LEAST_SINGULAR = 3e-3  # of the largest: what is left out of any path is about 50 dB down


def used_bins(subcarriers: int) -> Reals:
    half = subcarriers // 2
    return np.delete(np.arange(-half, half + 1.0), half)


class Delays:
    """Delay 0 is the centre of a channel's power; `early` samples before it are still absorbed."""

    def __init__(self, fft_size: int, prefix: int, subcarriers: int) -> None:
        self._fft_size = fft_size
        self.early = round(prefix / 3)
        self.cycles = used_bins(subcarriers) / fft_size  # of each subcarrier, per sample of delay
        delays = np.arange(-self.early, prefix - self.early + 0.1, 0.25)
        paths = np.exp(-2j * np.pi * np.outer(self.cycles, delays))
        span, singular, _ = np.linalg.svd(paths, full_matrices=False)
        span = span[:, singular > _LEAST_SINGULAR * singular[0]]
        # Within that span, the likeliest shapes come first, so that a report is short.
        likely = 10 ** (-np.where(delays < 0, -4, 2) * delays / prefix * 16 / 20)
        self.basis = span @ np.linalg.svd(span.conj().T @ paths * likely, full_matrices=False)[0]
        # An SVD leaves each column's phase open, and two hosts must agree on it.
        corner = self.basis[0]
        self.basis = np.ascontiguousarray(self.basis * corner.conj() / abs(corner))
        self._analysis = np.ascontiguousarray(self.basis.conj().T)
        self.size = self.basis.shape[1]

    def coefficients(self, channel: Matrices) -> Matrices:
        """(size, entries) for a channel (K, …)."""
        return self._analysis @ channel.reshape(len(channel), -1)

    def smooth(self, measured: Matrices) -> tuple[Matrices, float]:
        """The part of `measured` (K, …) that is a channel, and the noise power in an entry."""
        return _csi.smooth(measured, self.basis)

    def centre(self, channel: Matrices) -> float:
        """The delay in samples of the centre of the channel's power."""
        return _csi.centre(channel, self._fft_size)

    def align(self, held: Matrices, measured: Matrices) -> Matrices:
        """`held` with the common phase and delay of `measured`, which are new in every burst."""
        return _csi.align(held, measured, self._fft_size)


@lru_cache(maxsize=8)
def delays_for(fft_size: int, prefix: int, subcarriers: int) -> Delays:
    return Delays(fft_size, prefix, subcarriers)
