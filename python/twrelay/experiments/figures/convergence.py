"""Total-MSE after each round of Algorithm 1, at N = M = 2."""

from dataclasses import dataclass

import numpy as np

from ...channels.rayleigh import rayleigh_channels
from ...common.linalg import Reals
from ...precoding.link import Link
from ...precoding.methods import design
from ...precoding.paper.iterative import design_iterative

SNR_DB = (0, 10, 20, 30)
ROUNDS = 200
CHANNELS, QUICK_CHANNELS = 500, 50
_CHUNK = 250


@dataclass(frozen=True)
class Convergence:
    """Means over the channels."""

    channels: int
    history: Reals  # (SNR, rounds + 1)
    direct: Reals  # (SNR)

    def excess(self, snr_db: int, rounds: int) -> float:
        """By what share Total-MSE after so many rounds is above the last round's."""
        history = self.history[SNR_DB.index(snr_db)]
        return float(history[rounds] / history[-1] - 1)


def measure_convergence(channels: int, seed: int) -> Convergence:
    rng = np.random.default_rng(seed)
    power = np.repeat(10 ** (np.array(SNR_DB) / 10), 3).reshape(-1, 1, 3)
    history, direct = np.zeros((len(SNR_DB), ROUNDS + 1)), np.zeros(len(SNR_DB))
    for first in range(0, channels, _CHUNK):
        drawn = rayleigh_channels(rng, (2, 2), min(_CHUNK, channels - first), reciprocal=True)
        link = Link(drawn.h1, drawn.h2, power=power)
        history += design_iterative(link, (2, 2), rounds=ROUNDS).history.sum(axis=1)
        direct += design(link).total_mse.sum(axis=1)
    return Convergence(channels, history / channels, direct / channels)
