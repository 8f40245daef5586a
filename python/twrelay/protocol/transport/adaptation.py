"""The MCS `auto` at one source: it judges what it receives, and follows the partner's judgement."""

from collections.abc import Callable

from ..coding.mcs import Mcs, first_mcs
from ..frame.payload import Decoded, Grant
from ..frame.records import CHANGING
from .rate_control import RateFollower, RateJudge


class Adaptation:
    """`width` is the payload cells of a symbol. `try_mcs` raises ValueError if a burst of one
    stream has no room for a packet with that scheme, as happens to the lowest rates."""

    def __init__(
        self,
        table: tuple[Mcs, ...],
        round_trip: int,
        frame_seconds: float,
        width: int,
        try_mcs: Callable[[Mcs], object],
    ) -> None:
        self._table, self._width, self._precoding = table, width, 0
        self.judge, self.follower = RateJudge(table, round_trip, frame_seconds), RateFollower(table)
        self.lowest = next((each for each in table if _fits(try_mcs, each)), table[-1])

    def first(self) -> Mcs:
        return self._usable(first_mcs(self._table))

    def choose(self, frame: int, grant: Grant, retreats: bool = False) -> Mcs:
        judge = self.judge
        return self._usable(
            self.follower.choose(
                frame, grant, judge.sinr_db, restless=judge.restless, retreats=retreats
            )
        )

    def observe(self, decoded: Decoded, mcs: Mcs, arrived: list[bool], packets: int) -> None:
        """`arrived` is the fate of the first of the `packets` that the burst has room for."""
        if decoded.method != CHANGING:
            self._precoding = decoded.method
        streams, cells = decoded.sinr.shape
        width = min(self._width, cells)
        sinr = decoded.sinr[:, : cells - cells % width].reshape(streams, -1, width)
        self.judge.observe(sinr, self._precoding, mcs, arrived, packets)

    def _usable(self, mcs: Mcs) -> Mcs:
        return mcs if mcs.efficiency >= self.lowest.efficiency else self.lowest


def _fits(try_mcs: Callable[[Mcs], object], mcs: Mcs) -> bool:
    try:
        try_mcs(mcs)
    except ValueError:
        return False
    return True
