"""How far an SINR moves in the time that it takes to act on it."""

from collections import deque
from statistics import fmean, median

_ROUND_TRIPS, _LEAST_CHANGES = 5, 3


class Scatter:
    """`db` is the median change in `round_trip` frames, so a single step does not count.

    While there are fewer levels than that, each is compared with the first.
    """

    def __init__(self, round_trip: int) -> None:
        self._levels: deque[tuple[float, ...]] = deque(maxlen=round_trip)
        self._changes_db: deque[float] = deque(maxlen=_ROUND_TRIPS * round_trip)
        self.db = 0.0

    def restart(self) -> None:
        """The next levels are of other precoders, on a channel that moves as before."""
        self._levels.clear()

    def add(self, *levels_db: float) -> None:
        if self._levels:
            pairs = zip(levels_db, self._levels[0], strict=True)
            self._changes_db.append(fmean(abs(now - before) for now, before in pairs))
        self._levels.append(levels_db)
        if len(self._changes_db) >= _LEAST_CHANGES:
            self.db = median(self._changes_db)
