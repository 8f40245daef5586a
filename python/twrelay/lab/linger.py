"""How long a source stays on the air once its files are across."""

import math

from ..protocol.phy.ofdm.settings import OfdmSettings

_ROUND_TRIPS = 6
_LONGEST_OUTAGE = 10.0  # seconds; time for a relay to be started again


class Linger:
    """The partner still needs the last acknowledgement, which only a working relay can bring it."""

    def __init__(self, settings: OfdmSettings) -> None:
        self._seconds = _ROUND_TRIPS * settings.round_trip * settings.frame_seconds
        self._done_at = self._relayed_since = math.inf

    def over(self, now: float, *, done: bool, relayed: bool) -> bool:
        """`now` is in seconds of samples; `relayed` says that the relay takes the own bursts."""
        self._done_at = min(self._done_at, now) if done else math.inf
        self._relayed_since = min(self._relayed_since, now) if done and relayed else math.inf
        return now >= min(self._relayed_since, self._done_at + _LONGEST_OUTAGE) + self._seconds
