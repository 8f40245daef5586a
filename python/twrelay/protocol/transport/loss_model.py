"""Predicts how many packets each MCS would lose, from the SINR of each stream and subcarrier.

The interleaver shows the code a random sample of the cells, so its errors follow the mean B of a
measure of each bit: the Bhattacharyya bound for the convolutional code, and the information that is
missing for the LDPC code. A packet holds λ ∝ Bⁿ error events on average, and arrives with
probability e^(−λ). Each MCS's measured 10% and 1% points give the factor and n.
"""

import math
from functools import cache

import numpy as np

from ...common.linalg import Reals
from ..coding.bit_metrics import bhattacharyya, equivocation
from ..coding.mcs import LdpcMcs, Mcs

# A lost packet also holds up all behind it for a round trip, so it costs more than its own bytes.
COST_OF_A_LOSS = 3.0
# Whoever waits for PDUs feels all of that wait, and TCP slows down by it.
COST_OF_A_LOSS_TO_PDUS = 100.0
_USEFUL_EXCESS_DB = 2.5  # over what the fastest scheme needs
# The LDPC code works where decisions are poor. The channel fit then has errors that its SINR omits.
_FIT_LOSS_DB = {1: 0.5, 2: 0.5, 4: 0.6, 6: 0.8, 8: 1.1}  # by bits a symbol
_FAINT_DB, _FIT_LOSS_A_DB = -0.5, 0.35  # below that SINR, it grows
_LOG_EVENTS = np.log(-np.log([0.9, 0.99]))
_STEP_DB = 0.2
_GRID_DB = _STEP_DB * np.arange(-175, 201)  # B is interpolated between these, and constant beyond
_GRID = 10 ** (_GRID_DB / 10)


class LossModel:
    """For one table of schemes, in whose order all results are.

    `fitted` says that the SINRs are those of a receiver's own fit, and not the true ones.
    """

    def __init__(self, table: tuple[Mcs, ...], fitted: bool) -> None:
        self.table = table
        self._most_useful = 10 ** ((table[-1].sinr_db_1_percent + _USEFUL_EXCESS_DB) / 10)
        needed_db = np.array([(mcs.sinr_db_10_percent, mcs.sinr_db_1_percent) for mcs in table])
        needed_db += fitted * np.array([[_fit_loss_db(mcs)] for mcs in table])
        kinds = [(isinstance(mcs, LdpcMcs), mcs.bits_per_symbol) for mcs in table]
        distinct = sorted(set(kinds))
        self._curves = np.array([_curve(*kind) for kind in distinct])
        self._curve_of = np.array([distinct.index(kind) for kind in kinds])
        self._ten_percent = self._log_bound_at(needed_db[:, 0])
        one_percent = self._log_bound_at(needed_db[:, 1])
        self._power = (_LOG_EVENTS[0] - _LOG_EVENTS[1]) / (self._ten_percent - one_percent)
        self._efficiency = np.array([mcs.efficiency for mcs in table])

    def _log_bound_at(self, sinr_db: Reals) -> Reals:
        pairs = zip(sinr_db, self._curves[self._curve_of], strict=True)
        return np.log([np.interp(level, _GRID_DB, curve) for level, curve in pairs])

    def arrival_chances(self, sinr: Reals) -> Reals:
        """A packet's, for each MCS. `sinr` is unbiased, finite and of any shape."""
        log_bound = np.log(self._curves @ _shares(sinr) + 1e-30)[self._curve_of]
        log_events = _LOG_EVENTS[0] + self._power * (log_bound - self._ten_percent)
        return np.exp(-np.exp(np.clip(log_events, -50, 50)))

    def merits(self, chances: Reals, cost: float = COST_OF_A_LOSS) -> Reals:
        """Data bits a cell for each MCS, less what its losses cost."""
        return self._efficiency * chances**cost

    def best_mcs(self, chances: Reals, cost: float = COST_OF_A_LOSS) -> int:
        """Its index. If next to nothing would arrive, that of the most robust."""
        merit = self.merits(chances, cost)
        return int(merit.argmax()) if merit.max() > 1e-3 else 0

    def effective_db(self, sinr: Reals) -> float:
        """The flat SINR that carries as much. What no MCS could use does not count."""
        nats = float(np.log1p(np.minimum(sinr, self._most_useful)).mean())
        return 10 * math.log10(math.expm1(nats) + 1e-9)


@cache
def loss_model(table: tuple[Mcs, ...], fitted: bool = False) -> LossModel:
    return LossModel(table, fitted)


def _fit_loss_db(mcs: Mcs) -> float:
    if not isinstance(mcs, LdpcMcs):
        return 0.0
    faint = max(_FAINT_DB - mcs.sinr_db_10_percent, 0)
    return _FIT_LOSS_DB[mcs.bits_per_symbol] + _FIT_LOSS_A_DB * faint


@cache
def _curve(ldpc: bool, bits: int) -> Reals:
    return equivocation(bits, _GRID) if ldpc else bhattacharyya(bits, _GRID)


def _shares(sinr: Reals) -> Reals:
    """A histogram on the grid that sums to 1. Each value is split between its two neighbours."""
    level_db = 10 * np.log10(np.fmin(np.fmax(sinr.ravel(), _GRID[0]), _GRID[-2]))
    place = (level_db - _GRID_DB[0]) / _STEP_DB
    below = place.astype(np.intp)
    above = np.bincount(below, place - below, len(_GRID))
    shares = np.bincount(below, minlength=len(_GRID)) - above
    shares[1:] += above[:-1]
    return shares / sinr.size
