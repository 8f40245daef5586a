"""Measurements that take the same memory however long a run lasts."""

from ...protocol.frame.observer import Observer
from ...protocol.phy.ofdm.settings import OfdmSettings
from ...protocol.transport.counters import Progress

MOST_POWER = 1.05  # of τ, in one burst: the power of its random symbols scatters
_ROUND_TRIPS = 10


def allowed_outage(settings: OfdmSettings) -> int:
    """The frames within which a link has to be back after a fault."""
    return _ROUND_TRIPS * settings.round_trip


class PeakPower(Observer):
    """Each node's strongest burst, over its τ."""

    def __init__(self, settings: OfdmSettings) -> None:
        self._limits = settings.power
        self.peaks = [0.0, 0.0, 0.0]

    def transmitted(self, node: int, frame: int, power: float) -> None:
        self.peaks[node] = max(self.peaks[node], power / self._limits[node])


class Deliveries:
    """The longest run of frames in which one source got no packet."""

    def __init__(self, first_frame: int) -> None:
        self._last = first_frame
        self._packets = self._longest = 0

    def listen(self, progress: Progress) -> None:
        if progress.counters.packets_received > self._packets:
            self._packets = progress.counters.packets_received
            self._longest, self._last = self.longest_outage(progress.frame), progress.frame + 1

    def longest_outage(self, until_frame: int) -> int:
        return max(self._longest, until_frame - self._last)
