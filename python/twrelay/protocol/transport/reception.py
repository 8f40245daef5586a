"""The recent bursts of one direction, as far as they tell of those to come."""

from collections import deque
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Reals
from .loss_model import HEADROOMS_DB, Burst
from .scatter import Scatter

_STEP_BURSTS = 3  # in a row that show a step in the SINR
_STEP_DB, _STEP_SCATTERS = 0.5, 3.5  # from the mean, by the sum of these


class Reception:
    """A histogram of each scheme's headroom, over up to `memory` bursts since the last step.

    A step is a change in the SINR that is large against its `scatter`. So a still channel is
    followed at once, and one that fades too fast for a request to follow is averaged.
    """

    def __init__(self, schemes: int, memory: int, round_trip: int) -> None:
        self._memory = memory
        self._bursts: deque[tuple[float, NDArray[np.intp]]] = deque()
        self._rows = np.arange(schemes)[:, None] * len(HEADROOMS_DB)
        self._counts = np.zeros((schemes, len(HEADROOMS_DB)))
        self.scatter = Scatter(round_trip)

    def __len__(self) -> int:
        return len(self._bursts)

    def forget(self) -> None:
        """The precoders have changed in kind. How fast the channel moves has not."""
        self._keep(0)
        self.scatter.restart()

    def add(self, burst: Burst) -> None:
        self.scatter.add(burst.sinr_db)
        places = (self._rows + burst.headrooms).ravel()
        self._count(places, 1)
        self._bursts.append((burst.sinr_db, places))
        levels = [level for level, _ in self._bursts]
        self._keep(_STEP_BURSTS if self._has_stepped(levels) else self._memory)

    def mean(self, values: Reals) -> Reals:
        """For each scheme, of a function of `HEADROOMS_DB`: its own, or one for all."""
        return (self._counts * values).sum(axis=1) / self._counts[0].sum()

    def _has_stepped(self, levels: list[float]) -> bool:
        before, after = levels[:-_STEP_BURSTS], levels[-_STEP_BURSTS:]
        if not before:
            return False
        usual, reach = fmean(before), _STEP_DB + _STEP_SCATTERS * self.scatter.db
        return min(after) > usual + reach or max(after) < usual - reach

    def _keep(self, count: int) -> None:
        while len(self._bursts) > count:
            self._count(self._bursts.popleft()[1], -1)

    def _count(self, places: NDArray[np.intp], sign: int) -> None:
        counts = np.bincount(places, minlength=self._counts.size)
        self._counts += sign * counts.reshape(self._counts.shape)
