"""The recent bursts of one direction, as far as they tell of those to come."""

from collections import deque
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Reals
from ..coding.mcs import Mcs
from .loss_model import HEADROOMS_DB, Burst
from .scatter import Scatter

_STEP_BURSTS = 3  # in a row that show a step in the SINR
_STEP_DB, _STEP_SCATTERS = 0.5, 3.5  # from the mean, by the sum of these
# The receiver's fit rests on decisions, so the SINR that it reaches depends on the modulation.
_OWN_WEIGHT = 4


class Reception:
    """A histogram of each scheme's headroom, over up to `memory` bursts since the last step.

    A step is a change in the SINR that is large against its `scatter`. So a still channel is
    followed at once, and one that fades too fast for a request to follow is averaged.
    """

    def __init__(self, table: tuple[Mcs, ...], memory: int, round_trip: int) -> None:
        self._memory = memory
        self._bits = np.array([[mcs.bits_per_symbol] for mcs in table])
        self._levels_db: deque[float] = deque()
        self._bursts: deque[tuple[NDArray[np.intp], int]] = deque()  # places, and the modulation
        self._rows = np.arange(len(table))[:, None] * len(HEADROOMS_DB)
        self._counts = np.zeros((len(table), len(HEADROOMS_DB)))
        self.scatter = Scatter(round_trip)

    def __len__(self) -> int:
        return len(self._bursts)

    def forget(self) -> None:
        """The precoders have changed in kind. How fast the channel moves has not."""
        self._keep(0)
        self.scatter.restart()

    def add(self, burst: Burst, bits_per_symbol: int) -> None:
        self.scatter.add(burst.sinr_db)
        self._levels_db.append(burst.sinr_db)
        self._bursts.append(((self._rows + burst.headrooms).ravel(), bits_per_symbol))
        self._counts += self._histogram(*self._bursts[-1])
        self._keep(_STEP_BURSTS if self._has_stepped() else self._memory)

    def mean(self, values: Reals) -> Reals:
        """For each scheme, of a function of `HEADROOMS_DB`: its own, or one for all."""
        return (self._counts * values).sum(axis=1) / self._counts.sum(axis=1)

    def _has_stepped(self) -> bool:
        levels = list(self._levels_db)
        before, after = levels[:-_STEP_BURSTS], levels[-_STEP_BURSTS:]
        if not before:
            return False
        usual, reach = fmean(before), _STEP_DB + _STEP_SCATTERS * self.scatter.db
        return min(after) > usual + reach or max(after) < usual - reach

    def _keep(self, count: int) -> None:
        while len(self._bursts) > count:
            self._levels_db.popleft()
            self._counts -= self._histogram(*self._bursts.popleft())

    def _histogram(self, places: NDArray[np.intp], bits_per_symbol: int) -> NDArray[np.intp]:
        counts = np.bincount(places, minlength=self._counts.size).reshape(self._counts.shape)
        return counts * np.where(self._bits == bits_per_symbol, _OWN_WEIGHT, 1)
