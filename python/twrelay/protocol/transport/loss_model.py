"""Predicts how many packets each MCS would lose, from the SINR of each stream and subcarrier.

The interleaver shows the code a random sample of the cells, so its errors follow the mean B of a
measure of each bit: the Bhattacharyya bound for the convolutional code, and the information that is
missing for the LDPC code. The flat SINR is the one that gives the same B in every cell. A packet
holds λ error events on average, and arrives with probability e^(−λ). log λ is a straight line in
the flat SINR's dB, through each MCS's measured 10% and 1% points.
"""

import math
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bindings._coding import FlatSinr
from ...common.linalg import Reals
from ..coding.bit_metrics import bhattacharyya, equivocation
from ..coding.mcs import LdpcMcs, Mcs

# A lost packet also holds up all behind it for a round trip. So losses cost more than their own
# bytes, and the first few cost the most. Whoever waits for PDUs feels all of that wait.
# Each is the power of the chance, the share that any stall costs, and the packets of a stall.
_COST, _COST_TO_PDUS = (1.6, 0.1, 15), (3.0, 0.5, 400)
_USEFUL_EXCESS_DB = 2.5  # over what the fastest scheme needs
# The LDPC code works where decisions are poor. The channel fit then has errors that its SINR omits.
_FIT_LOSS_DB = {1: 0.5, 2: 0.5, 4: 0.6, 6: 0.8, 8: 1.1}  # by bits a symbol
_FAINT_DB, _FIT_LOSS_A_DB = -0.5, 0.35  # below that SINR, it grows
_FADING_OUT_DB = 3.0  # below the most robust scheme, over which its rate counts less and less
_LOG_EVENTS = np.log(-np.log([0.9, 0.99]))
_STEP_DB = 0.2
_GRID_DB = _STEP_DB * np.arange(-175, 236)  # B is interpolated between these, and constant beyond
_GRID = 10 ** (_GRID_DB / 10)
_HEADROOM_STEP_DB = 0.1
HEADROOMS_DB = _HEADROOM_STEP_DB * np.arange(-50, 161)  # over the SINR at which 10% are lost
SLICES = 15  # of a burst in time, each judged by one symbol; no burst has more packets


class Burst(NamedTuple):
    sinr_db: float  # effective, in its median slice, so that a short hit does not count
    headrooms: NDArray[np.intp]  # (schemes, slices): that packet's place in `HEADROOMS_DB`


class LossModel:
    """For one table of schemes, in whose order all results are.

    `fitted` says that the SINRs are those of a receiver's own fit, and not the true ones.
    """

    def __init__(self, table: tuple[Mcs, ...], fitted: bool) -> None:
        self.table = table
        self.most_useful_db = table[-1].sinr_db_1_percent + _USEFUL_EXCESS_DB
        needed_db = np.array([(mcs.sinr_db_10_percent, mcs.sinr_db_1_percent) for mcs in table])
        needed_db += fitted * np.array([[_fit_loss_db(mcs)] for mcs in table])
        kinds = [(isinstance(mcs, LdpcMcs), mcs.bits_per_symbol) for mcs in table]
        distinct = sorted(set(kinds))
        curves = np.array([_curve(*kind) for kind in distinct])
        self._flat = FlatSinr(curves, _GRID_DB[0], _STEP_DB, [*map(distinct.index, kinds)])
        self._one_packet = np.ones(len(table), np.uintp)
        self._efficiency = np.array([mcs.efficiency for mcs in table])
        self._packets_a_cell = self._efficiency / [_packet_bits(mcs) for mcs in table]
        self.cliffs_db = needed_db[:, 0]  # at which 10% are lost
        # The least SINR at which any faster scheme works.
        self.faster_db = np.append(np.minimum.accumulate(self.cliffs_db[:0:-1])[::-1], np.inf)
        useful = self.cliffs_db < self.faster_db
        self._rates = (
            np.append(self.cliffs_db[0] - _FADING_OUT_DB, self.cliffs_db[useful]),
            np.append(0, self._efficiency[useful]),
        )
        self._widths_db = needed_db[:, 1] - needed_db[:, 0]  # from 10% to 1%
        self.cliff_db = float(self._widths_db.mean())

    def arrival_chances(self, sinr: Reals) -> Reals:
        """A packet's, for each MCS. `sinr` is unbiased, finite and of any shape."""
        return cliff((self._flat_dbs(sinr) - self.cliffs_db) / self._widths_db)

    def burst(self, sinr: NDArray[Any]) -> Burst:
        """`sinr` is (streams, symbols, subcarriers); what is no number counts as none."""
        streams, symbols, subcarriers = sinr.shape
        sample = sinr.swapaxes(0, 1)[_middles(symbols)].reshape(SLICES, streams * subcarriers)
        packets = np.minimum(np.ceil(self._packets_a_cell * sinr.size), SLICES).astype(np.uintp)
        flat_db, nats = self._flat.judge(sample, packets)
        headrooms = headroom_places(flat_db - self.cliffs_db[:, None])
        return Burst(10 * math.log10(math.expm1(nats)), headrooms)

    def flat_db(self, sinr: Reals) -> float:
        """The SINR that, equal in all cells, serves the fastest scheme that works as well."""
        flat_db = self._flat_dbs(sinr)
        return float(flat_db[np.flatnonzero(flat_db >= self.cliffs_db).max(initial=0)])

    def _flat_dbs(self, sinr: Reals) -> Reals:
        return self._flat.judge(sinr.reshape(1, -1), self._one_packet)[0][:, 0]

    def rate_at(self, flat_db: float) -> float:
        """Data bits a cell, as if there were a scheme for every SINR."""
        return float(np.interp(flat_db, *self._rates))

    def best_at(self, flat_db: float) -> int:
        return self.best_mcs(cliff((flat_db - self.cliffs_db) / self.cliff_db))

    def merits(self, chances: Reals, shuns_delay: bool = False) -> Reals:
        """Data bits a cell for each MCS, less what its losses cost.

        A link that `shuns_delay` gives up to half of its rate for losing next to nothing, if a
        slower scheme can bring that about.
        """
        power, stall, packets = _COST_TO_PDUS if shuns_delay else _COST
        return self._efficiency * chances**power * (1 - stall + stall * chances**packets)

    def best_mcs(self, chances: Reals, shuns_delay: bool = False) -> int:
        """Its index. If next to nothing would arrive, that of the most robust."""
        merit = self.merits(chances, shuns_delay)
        return int(merit.argmax()) if merit.max() > 1e-4 else 0


def headroom_places(headrooms_db: Reals) -> NDArray[np.intp]:
    """The nearest in `HEADROOMS_DB`."""
    places = np.rint((headrooms_db - HEADROOMS_DB[0]) / _HEADROOM_STEP_DB)
    return np.minimum(np.maximum(places, 0), len(HEADROOMS_DB) - 1).astype(np.intp)


def cliff(headroom: Reals) -> Reals:
    """A packet's chance, with the headroom in units from 10% of losses to 1%."""
    log_events = _LOG_EVENTS[0] + headroom * (_LOG_EVENTS[1] - _LOG_EVENTS[0])
    return np.exp(-np.exp(np.minimum(np.maximum(log_events, -50), 3)))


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


def _packet_bits(mcs: Mcs) -> int:
    """Roughly what a burst is cut into."""
    if not isinstance(mcs, LdpcMcs):
        return 2000
    return 8448 if 3 * mcs.efficiency >= mcs.bits_per_symbol else 3840


@lru_cache(maxsize=16)
def _middles(symbols: int) -> NDArray[np.intp]:
    """The symbol in the middle of each slice."""
    return (2 * np.arange(SLICES) + 1) * symbols // (2 * SLICES)
