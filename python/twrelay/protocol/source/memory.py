"""All that a source's two threads share. Its estimator runs ahead of its endpoint."""

from ..frame.fit import Estimate
from ..frame.records import Symbols
from ..frame.stores import FrameStore


class FrameMemory:
    """`round_trip` is the frames from a downlink to the one that echoes the answer to it."""

    def __init__(self, round_trip: int) -> None:
        self._round_trip = round_trip
        self.sent: FrameStore[Symbols] = FrameStore(round_trip + 1)  # by uplink
        self.estimates: FrameStore[Estimate] = FrameStore(round_trip + 1)  # by downlink
        self.estimated = self.answered = -1  # the latest downlinks

    def may_estimate(self, frame: int) -> bool:
        """Whether the uplink that this downlink echoes has been made, if it ever will be.

        On the air it has. In a replay, nothing else keeps the estimator from running away.
        """
        return self.answered >= min(frame - self._round_trip, self.estimated)

    def resume(self) -> None:
        """The frames between the two threads are gone, as after `unlock()`."""
        self.answered = max(self.answered, self.estimated)
