"""Rayleigh fading."""

from dataclasses import dataclass

import numpy as np

from ..common.linalg import Matrices
from .sets import Channels


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Matrices:
    """Independent CN(0, 1) entries."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)


def rayleigh_channels(
    rng: np.random.Generator, antennas: tuple[int, int], count: int, reciprocal: bool
) -> Channels:
    """`count` independent links of unit mean power; G is Hᵀ or independent of H."""
    n, m = antennas
    h1, h2 = complex_normal(rng, (2, count, m, n))
    if reciprocal:
        return Channels(h1, h2, h1.swapaxes(1, 2), h2.swapaxes(1, 2))
    g1, g2 = complex_normal(rng, (2, count, n, m))
    return Channels(h1, h2, g1, g2)


@dataclass(frozen=True)
class IndependentRayleigh:
    """Realisations that are independent of each other, as are their subcarriers."""

    antennas: tuple[int, int]
    subcarriers: int
    reciprocal: bool
    seed: int

    def realisation(self, index: int) -> Channels:
        rng = np.random.default_rng([self.seed, 1, index])
        return rayleigh_channels(rng, self.antennas, self.subcarriers, self.reciprocal)
