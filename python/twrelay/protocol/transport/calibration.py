"""Learns, from the packets that arrive, what the loss model's headroom is really worth.

The SINR that a receiver measures can be too high, and some losses have nothing to do with it. A
slower scheme cures the first kind and not the second. So each hypothesis says that a packet with a
headroom of x dB arrives with probability (1 − floor) · cliff((x − margin) / width), and each packet
adds its log-likelihood to all of them. Losses first favour a margin. If they go on as before at the
slower scheme, only a floor explains them, and the margin is given up.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Reals
from .loss_model import HEADROOMS_DB, cliff

_MARGINS_DB = np.arange(-1, 12.1, 0.25)
_WIDER_DB = np.array([0.0, 0.7, 2.0])  # than the code's own cliff, from 10% to 1% of losses
_FLOORS = np.array([0.0, 0.03, 0.1, 0.2, 0.35, 0.6, 0.85])
# Log-priors. The first lost packet already outweighs them.
_ANY_MARGIN, _EACH_DB, _WIDER, _ANY_FLOOR = -1.5, -0.7, -1.5, -5.0
_FREAK = 0.002  # the chance of what a hypothesis rules out
_INDEPENDENT_PACKETS = 2  # in a burst: its packets share one channel fit, and so their fate
_NEARLY_BEST = 1.0  # nats. Heeding less likely hypotheses would keep it from ever testing them
_STRONGEST = 30.0  # nats against a hypothesis, so that a change can revive it
_MEMORY_ROUND_TRIPS = 14  # a margin is tested again when it has faded, which may cost one of them


class Calibration:
    """`width_db` is that of the code's cliff, and `round_trip` is in frames."""

    def __init__(self, width_db: float, round_trip: int) -> None:
        self._chances, self._log_likelihoods, self._prior = _hypotheses(width_db)
        self._kept = 1 - 1 / (_MEMORY_ROUND_TRIPS * round_trip)
        self._evidence = np.zeros_like(self._prior)

    def learn(self, headrooms: NDArray[np.intp], arrived: NDArray[np.bool_]) -> None:
        """For one burst: each packet's place in `HEADROOMS_DB`, and whether it arrived."""
        evidence = self._kept * self._evidence
        if len(arrived):
            burst = self._log_likelihoods[arrived.astype(np.intp), headrooms].sum(axis=0)
            evidence += burst * min(_INDEPENDENT_PACKETS / len(arrived), 1)
        self._evidence = np.maximum(evidence - evidence.max(), -_STRONGEST)

    def chances(self) -> Reals:
        """That a packet arrives, for each of `HEADROOMS_DB`."""
        belief = self._prior + self._evidence
        weights = belief - belief.max() + _NEARLY_BEST
        likely = np.flatnonzero(weights > 0)
        return weights[likely] @ self._chances[likely] / weights[likely].sum()


@cache
def _hypotheses(width_db: float) -> tuple[Reals, NDArray[np.float32], Reals]:
    """Chances (hypotheses, headrooms), log-likelihoods (2, headrooms, hypotheses), log-priors."""
    grids = np.meshgrid(_MARGINS_DB, _WIDER_DB, _FLOORS, indexing="ij")
    margin, wider, floor = (grid.reshape(-1, 1) for grid in grids)
    chances = (1 - floor) * cliff((HEADROOMS_DB - margin) / (width_db + wider))
    arrives = np.clip(chances.T, _FREAK, 1 - _FREAK).astype(np.float32, order="C")
    prior = _ANY_MARGIN * (margin != 0) + _EACH_DB * abs(margin)
    prior += _WIDER * (wider > 0) + _ANY_FLOOR * (floor > 0)
    return chances, np.log([1 - arrives, arrives]), prior.ravel()
