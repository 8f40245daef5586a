"""Learns, from the packets that arrive, what the loss model's headroom is really worth.

The SINR that a receiver measures can be too high, and some losses have nothing to do with it. A
slower scheme cures the first kind and not the second. So each hypothesis says that a packet with a
headroom of x dB arrives with probability (1 − floor) · cliff((x − margin) / width), and each packet
adds its log-likelihood to all of them. Losses first favour a margin. If they go on as before at the
slower scheme, only a floor explains them, and the margin is given up.

The receiver's fit rests on decisions, so it can fail with one modulation and not with the next.
Each modulation therefore has its own evidence, and heeds the others' only so far that small faults
carry over and gross ones do not.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Reals
from .loss_model import HEADROOMS_DB, LossModel, cliff

_MARGINS_DB = np.arange(-1, 12.1, 0.25)
_WIDER_DB = np.array([0.0, 0.7, 2.0])  # than the code's own cliff, from 10% to 1% of losses
_FLOORS = np.array([0.0, 0.03, 0.1, 0.2, 0.35, 0.6, 0.85])
# Log-priors. The first lost packet already outweighs them.
_ANY_MARGIN, _EACH_DB, _WIDER, _ANY_FLOOR, _WHOLE_FLOOR = -1.5, -0.7, -1.5, -3.0, -6.0
_FREAK = 0.002  # the chance of what a hypothesis rules out
_INDEPENDENT_PACKETS = 2  # in a burst: its packets share one channel fit, and so their fate
_NEARLY_BEST = 1.0  # nats. Heeding less likely hypotheses would keep it from ever testing them
_STRONGEST = 30.0  # nats against a hypothesis, so that a change can revive it
_STRONGEST_OF_OTHERS = 6.0
_MEMORY_ROUND_TRIPS = 14  # a margin is tested again when it has faded, which may cost one of them


class Calibration:
    """For one table of schemes and one number of streams. `round_trip` is in frames."""

    def __init__(self, model: LossModel, round_trip: int) -> None:
        self._chances, self._log_likelihoods, self._prior = _hypotheses(model.cliff_db)
        self._kept = 1 - 1 / (_MEMORY_ROUND_TRIPS * round_trip)
        bits = [mcs.bits_per_symbol for mcs in model.table]
        distinct, self._modulations = np.unique(bits, return_inverse=True)
        self._evidence = np.zeros((len(distinct), len(self._prior)), np.float32)

    def learn(self, scheme: int, headrooms: NDArray[np.intp], arrived: NDArray[np.bool_]) -> None:
        """For one burst: each packet's place in `HEADROOMS_DB`, and whether it arrived."""
        self._evidence *= self._kept
        if len(arrived):
            burst = self._log_likelihoods[arrived.astype(np.intp), headrooms].sum(axis=0)
            evidence = self._evidence[self._modulations[scheme]]
            evidence += burst * min(_INDEPENDENT_PACKETS / len(arrived), 1)
            np.maximum(evidence - evidence.max(), -_STRONGEST, out=evidence)

    def chances(self) -> Reals:
        """That a packet arrives: (schemes, `HEADROOMS_DB`)."""
        others = self._evidence.sum(axis=0) - self._evidence
        others = np.maximum(others - others.max(axis=1, keepdims=True), -_STRONGEST_OF_OTHERS)
        belief = self._prior + self._evidence + others
        weights = belief - belief.max(axis=1, keepdims=True) + _NEARLY_BEST
        likely = np.flatnonzero(weights.max(axis=0) > 0)
        weights = np.maximum(weights[:, likely], 0)
        curves = weights @ self._chances[likely] / weights.sum(axis=1, keepdims=True)
        return curves[self._modulations]


@cache
def _hypotheses(width_db: float) -> tuple[Reals, NDArray[np.float32], NDArray[np.float32]]:
    """Chances (hypotheses, headrooms), log-likelihoods (2, headrooms, hypotheses), log-priors."""
    grids = np.meshgrid(_MARGINS_DB, _WIDER_DB, _FLOORS, indexing="ij")
    margin, wider, floor = (grid.reshape(-1, 1) for grid in grids)
    chances = (1 - floor) * cliff((HEADROOMS_DB - margin) / (width_db + wider))
    arrives = np.clip(chances.T, _FREAK, 1 - _FREAK).astype(np.float32, order="C")
    prior = _ANY_MARGIN * (margin != 0) + _EACH_DB * abs(margin)
    prior += _WIDER * (wider > 0) + _ANY_FLOOR * (floor > 0) + _WHOLE_FLOOR * floor
    return chances, np.log([1 - arrives, arrives]), prior.ravel().astype(np.float32)
