"""The recent bursts of one direction, as far as they tell of those to come."""

from collections import deque
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Reals
from ..coding.mcs import Mcs
from .loss_model import HEADROOMS_DB, SLICES, Burst
from .scatter import Scatter

_STEP_BURSTS = 3  # in a row that show a step in the SINR
_STEP_DB, _STEP_SCATTERS = 0.5, 3.5  # from the mean, by the sum of these
# The receiver's fit rests on decisions, so the SINR that it reaches depends on the modulation.
_OWN_WEIGHT = 4


class _Entry(NamedTuple):
    sinr_db: float
    headrooms: NDArray[np.uint8]
    bits_per_symbol: int
    stands_for: int


class Reception:
    """A histogram of each scheme's headroom, over up to `memory` bursts since the last step.

    A step is a change in the SINR that is large against its `scatter`. So a still channel is
    followed at once, and one that fades too fast for a request to follow is averaged.
    """

    def __init__(self, table: tuple[Mcs, ...], memory: int, round_trip: int) -> None:
        self._memory = memory
        bits = np.repeat([mcs.bits_per_symbol for mcs in table], SLICES)
        self._weights = {int(own): np.where(bits == own, _OWN_WEIGHT, 1.0) for own in set(bits)}
        self._entries: deque[_Entry] = deque()
        self._rows = np.arange(len(table))[:, None] * len(HEADROOMS_DB)
        self._counts = np.zeros((len(table), len(HEADROOMS_DB)))
        self._totals = np.zeros(len(table))
        self.bursts = 0
        self.scatter = Scatter(round_trip)

    def forget(self) -> None:
        """The precoders have changed in kind. How fast the channel moves has not."""
        while self._entries:
            self._drop()
        self.scatter.restart()

    def add(self, burst: Burst, bits_per_symbol: int, stands_for: int) -> None:
        """It `stands_for` so many bursts."""
        self.scatter.add(burst.sinr_db)
        headrooms = burst.headrooms.astype(np.uint8)
        self._entries.append(entry := _Entry(burst.sinr_db, headrooms, bits_per_symbol, stands_for))
        self._count(entry, entry.stands_for)
        kept = _STEP_BURSTS if self._has_stepped() else len(self._entries)
        while len(self._entries) > kept or self.bursts > self._memory:
            self._drop()

    def mean(self, values: Reals) -> Reals:
        """For each scheme, of its row of `values`, which is given at `HEADROOMS_DB`."""
        return np.einsum("ij,ij->i", self._counts, values) / self._totals

    def headroom_db(self, scheme: int) -> float:
        return float(self._counts[scheme] @ HEADROOMS_DB / self._totals[scheme])

    def _has_stepped(self) -> bool:
        levels = [entry.sinr_db for entry in self._entries]
        before, after = levels[:-_STEP_BURSTS], levels[-_STEP_BURSTS:]
        if not before:
            return False
        usual, reach = fmean(before), _STEP_DB + _STEP_SCATTERS * self.scatter.db
        return min(after) > usual + reach or max(after) < usual - reach

    def _drop(self) -> None:
        entry = self._entries.popleft()
        self._count(entry, -entry.stands_for)

    def _count(self, entry: _Entry, times: int) -> None:
        places = (self._rows + entry.headrooms).ravel()
        weights = times * self._weights[entry.bits_per_symbol]
        self._counts += np.bincount(places, weights, self._counts.size).reshape(self._counts.shape)
        self._totals += SLICES * weights[::SLICES]
        self.bursts += times
