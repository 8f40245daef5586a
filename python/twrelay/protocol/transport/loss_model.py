"""Predicts how many packets each MCS would lose, from the SINR of each stream and subcarrier.

The interleaver shows the code a random sample of the cells, so its errors follow the mean
Bhattacharyya bound B of the coded bits. A packet holds λ ∝ Bⁿ error events on average, and arrives
with probability e^(−λ). Each MCS's measured 10% and 1% points give the factor and n.
"""

import math
from functools import cache

import numpy as np

from ...common.linalg import Reals
from ..coding.mcs import Mcs
from ..coding.modulation import constellation

# A lost packet also holds up all behind it for a round trip, so it costs more than its own bytes.
COST_OF_A_LOSS = 3.0
# Whoever waits for PDUs feels all of that wait, and TCP slows down by it.
COST_OF_A_LOSS_TO_PDUS = 100.0
_MOST_USEFUL_SINR = 200.0
_LOG_EVENTS = np.log(-np.log([0.9, 0.99]))


class LossModel:
    """For one table of schemes, in whose order all results are."""

    def __init__(self, table: tuple[Mcs, ...]) -> None:
        self.table = table
        self._exponents, self._weights = _terms(table)
        self._ten_percent = self._log_bound_at([mcs.sinr_db_10_percent for mcs in table])
        one_percent = self._log_bound_at([mcs.sinr_db_1_percent for mcs in table])
        self._power = (_LOG_EVENTS[0] - _LOG_EVENTS[1]) / (self._ten_percent - one_percent)
        self._efficiency = np.array([mcs.efficiency for mcs in table])

    def _log_bound_at(self, sinr_db: list[float]) -> Reals:
        terms = np.exp(-np.outer(10 ** (np.array(sinr_db) / 10), self._exponents))
        return np.log((self._weights * terms).sum(axis=1))

    def arrival_chances(self, sinr: Reals) -> Reals:
        """A packet's, for each MCS. `sinr` is unbiased, finite and of any shape."""
        terms = np.exp(np.multiply.outer(-self._exponents, sinr.ravel())).sum(axis=1)
        log_bound = np.log(self._weights @ terms / sinr.size + 1e-30)
        return np.exp(-np.exp(_LOG_EVENTS[0] + self._power * (log_bound - self._ten_percent)))

    def merits(self, chances: Reals, cost: float = COST_OF_A_LOSS) -> Reals:
        """Data bits a cell for each MCS, less what its losses cost."""
        return self._efficiency * chances**cost

    def best_mcs(self, chances: Reals, cost: float = COST_OF_A_LOSS) -> int:
        """Its index. If next to nothing would arrive, that of the most robust."""
        merit = self.merits(chances, cost)
        return int(merit.argmax()) if merit.max() > 1e-3 else 0


@cache
def loss_model(table: tuple[Mcs, ...]) -> LossModel:
    return LossModel(table)


def _terms(table: tuple[Mcs, ...]) -> tuple[Reals, Reals]:
    """B = weights · exp(−SINR · exponents), for each MCS: each bit against its nearest rival."""
    weights: dict[float, Reals] = {}
    for bits in {mcs.bits_per_symbol for mcs in table}:
        points, labels = constellation(bits).points, np.arange(1 << bits)
        uses = np.array([mcs.bits_per_symbol == bits for mcs in table])
        squared = abs(points[:, None] - points).astype(float) ** 2
        for bit in range(bits):
            rivals = (labels[:, None] ^ labels) >> bit & 1
            for exponent in np.where(rivals, squared, np.inf).min(axis=1) / 4:
                key = round(exponent, 5)
                weights[key] = weights.get(key, 0) + uses / (bits * len(points))
    return np.array(sorted(weights)), np.array([weights[key] for key in sorted(weights)]).T


def effective_db(sinr: Reals) -> float:
    """The flat SINR that carries as much. What no MCS could use does not count."""
    nats = float(np.log1p(np.minimum(sinr, _MOST_USEFUL_SINR)).mean())
    return 10 * math.log10(math.expm1(nats) + 1e-9)
