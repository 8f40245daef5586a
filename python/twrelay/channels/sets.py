"""The four channels of a link."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.antennas import Antennas, antennas_of, as_symbols
from ..common.linalg import Matrices


@dataclass(frozen=True, repr=False)
class Channels:
    """H_i (…, M, N_i) and G_i (…, N_i, M), all with the same leading axes."""

    h1: Matrices
    h2: Matrices
    g1: Matrices
    g2: Matrices

    @property
    def antennas(self) -> Antennas:
        return antennas_of(self.h1.shape[-1], self.h1.shape[-2], self.h2.shape[-1])

    @property
    def is_reciprocal(self) -> bool:
        pairs = (self.h1, self.g1), (self.h2, self.g2)
        return all(np.allclose(g, h.swapaxes(-1, -2), atol=0) for h, g in pairs)

    def __repr__(self) -> str:
        return f"<Channels: {as_symbols(self.antennas)}, batch {self.h1.shape[:-2]}>"

    def __getitem__(self, index: Any) -> "Channels":
        return Channels(self.h1[index], self.h2[index], self.g1[index], self.g2[index])

    def __iter__(self) -> Iterator[Matrices]:
        return iter((self.h1, self.h2, self.g1, self.g2))

    def with_gains(self, first_db: float, second_db: float) -> "Channels":
        """On both channels of source 1, and of source 2."""
        first, second = 10 ** (first_db / 20), 10 ** (second_db / 20)
        return Channels(self.h1 * first, self.h2 * second, self.g1 * first, self.g2 * second)

    def normalized(self) -> "Channels":
        """Each of the four at unit mean power; one that is all zero stays so."""
        return Channels(*(h / (np.sqrt(np.mean(np.abs(h) ** 2)) or 1) for h in self))
