"""The four channels of a link, and sequences of their realisations."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..common.linalg import Matrices


@dataclass(frozen=True, repr=False)
class Channels:
    """H_i (…, M, N) and G_i (…, N, M), all with the same leading axes."""

    h1: Matrices
    h2: Matrices
    g1: Matrices
    g2: Matrices

    @property
    def antennas(self) -> tuple[int, int]:
        """(N, M)."""
        return self.h1.shape[-1], self.h1.shape[-2]

    def __repr__(self) -> str:
        n, m = self.antennas
        return f"<Channels: N={n}, M={m}, batch {self.h1.shape[:-2]}>"

    def __getitem__(self, index: int) -> "Channels":
        return Channels(self.h1[index], self.h2[index], self.g1[index], self.g2[index])

    def with_gain2(self, decibels: float) -> "Channels":
        gain = 10 ** (decibels / 20)
        return Channels(self.h1, self.h2 * gain, self.g1, self.g2 * gain)

    def normalized(self) -> "Channels":
        """Each of the four at unit mean power; one that is all zero stays so."""
        matrices = (self.h1, self.h2, self.g1, self.g2)
        return Channels(*(h / (np.sqrt(np.mean(np.abs(h) ** 2)) or 1) for h in matrices))


class Realisations(Protocol):
    def realisation(self, index: int) -> Channels:
        """The channels (K, rx, tx) of any index from 0 up; the same whenever it is asked."""
