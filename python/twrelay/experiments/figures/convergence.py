"""Total-MSE after each round of Algorithm 1, at N = M = 2: a point for the engine."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...channels.fading import rayleigh_channels
from ...common.linalg import Reals
from ...precoding.link import Link
from ...precoding.methods import design
from ...precoding.paper.iterative import design_iterative
from ..engine.shipping import Shipped
from ..engine.tally import Tally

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


@dataclass(frozen=True)
class Rounds:
    channels: int
    seed: int
    chunk: int = 0
    is_flowgraph = False

    @property
    def chunks(self) -> int:
        return math.ceil(self.channels / _CHUNK)

    @property
    def functions(self) -> list[Shipped]:
        return []

    def identity(self) -> dict[str, Any]:
        return {"rounds": ROUNDS, "channels": self.channels, "seed": self.seed}

    def task(self, chunk: int) -> "Rounds":
        return replace(self, chunk=chunk)

    def run(self) -> Tally:
        rng = np.random.default_rng(self.seed)
        for first in range(0, self.channels, _CHUNK)[: self.chunk + 1]:  # one stream serves all
            drawn = rayleigh_channels(rng, (2, 2), min(_CHUNK, self.channels - first), True)
        power = np.repeat(10 ** (np.array(SNR_DB) / 10), 3).reshape(-1, 1, 3)
        link = Link(drawn.h1, drawn.h2, power=power)
        history = design_iterative(link, (2, 2), rounds=ROUNDS).history.sum(axis=1)
        direct = design(link).total_mse.sum(axis=1)
        return Tally(kept={"history": [history.tolist()], "direct": [direct.tolist()]})

    def means(self, tally: Tally) -> Convergence:
        history, direct = (np.sum(tally.kept[name], 0) for name in ("history", "direct"))
        return Convergence(self.channels, history / self.channels, direct / self.channels)

    def __str__(self) -> str:
        return "the convergence of Algorithm 1"
