"""How unreliable a constellation's bits are at an SINR, by the measure that suits each code."""

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Reals
from .modulation import constellation

_NODES = 20  # of the Gauss-Hermite rule


def _axis(bits: int) -> tuple[Reals, NDArray[np.int_]]:
    """The amplitudes of one axis (levels,), and their label bits (axis bits, levels)."""
    points = constellation(bits)
    rank = np.arange(points.levels)
    labels = (rank ^ rank >> 1) >> np.arange((bits + 1) // 2)[:, None] & 1
    return (2 * rank + 1 - points.levels) * points.half_step, labels


def bhattacharyya(bits: int, sinr: Reals) -> Reals:
    """The mean of exp(−SINR d²/4), where d is a bit's distance to its nearest rival.

    `sinr` is (n,) and so is the result, which falls from 1 at an SINR of 0.
    """
    amplitudes, labels = _axis(bits)
    squared = np.subtract.outer(amplitudes, amplitudes) ** 2
    nearest = np.where(labels[:, :, None] != labels[:, None], squared, np.inf).min(axis=2)
    return np.exp(-np.outer(sinr, nearest) / 4).mean(axis=1)


def equivocation(bits: int, sinr: Reals) -> Reals:
    """1 less the mean mutual information of a bit and the received cell (BICM), in Gaussian noise.

    `sinr` is (n,) and so is the result, which falls from 1 at an SINR of 0.
    """
    amplitudes, labels = _axis(bits)
    noise, weights = np.polynomial.hermite.hermgauss(_NODES)
    sent = len(amplitudes) // 2  # the other half mirrors these
    apart = np.multiply.outer(np.sqrt(sinr), np.subtract.outer(amplitudes[:sent], amplitudes))
    # (n, sent, nodes, levels); the floor keeps denormal numbers, which are slow, away.
    likelihood = np.exp(-np.minimum((apart[:, :, None] + noise[:, None]) ** 2, 200))
    agrees = labels.T[:sent, None] == labels.T  # (sent, levels, axis bits)
    surprise = np.log2(likelihood.sum(axis=3, keepdims=True) / (likelihood @ agrees.astype(float)))
    return np.maximum(surprise.mean(axis=(1, 3)) @ weights / weights.sum(), 0)
