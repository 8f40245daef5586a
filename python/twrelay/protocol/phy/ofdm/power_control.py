"""The relay's orders to the sources: by how many dB each is to send less than it may.

The relay has one gain and one power for both sources. A near one would push the other under the
noise, and under its own transmitter's distortion, and would take the downlink for its own echo.
"""

from typing import NamedTuple

from ...wire.fields import MOST_BACKOFF
from .level import LevelFollower
from .settings import OfdmSettings

_LEAD_DB = 1.0  # that the stronger source may keep; more costs the weaker one at a high SNR
_DRIFT_DB = _HYSTERESIS_DB = 3.0
_FIRST_HYSTERESIS_DB = 1.0  # for the order that corrects the one from ranging
# A source that is alone may be hiding its partner, so it gets only the SNR that it needs.
_LONE_SNR_DB, _LONE_HYSTERESIS_DB = 24.0, 6.0


class Arrival(NamedTuple):
    """One uplink of one source."""

    level_db: float  # without the changes of the relay's gain
    snr_db: float
    backoff: int | None  # None if the source follows no orders


class PowerControl:
    """It follows each source's level as it would be at full power, which no order moves."""

    def __init__(self, settings: OfdmSettings) -> None:
        def followers() -> list[LevelFollower]:
            return [LevelFollower(settings.frame_seconds, _DRIFT_DB, None) for _ in range(2)]

        self._levels, self._snrs = followers(), followers()
        self._patience = 2 * settings.round_trip + 4
        self._unheard = [0, 0]  # frames
        self._follows = [False, False]
        self._is_rough = [False, False]  # its level is known from ranging alone
        self.orders = [0, 0]

    def forget(self, source: int) -> None:
        """It is gone, and will come back at full power."""
        self._levels[source].reset(None)
        self._snrs[source].reset(None)
        self.orders[source] = 0

    def ranged(self, source: int, level_db: float, fitting_db: float, most_db: float) -> None:
        """An order that goes with the timing advance keeps a near source from ever sending loud.

        The first source to come is to arrive at `fitting_db` at most, which suits the relay's
        present gain, so that there is room for its partner.
        """
        if self._levels[source].level_db is None:
            self._levels[source].reset(level_db)
            self._unheard[source], self._is_rough[source] = 0, True
            if (
                self._levels[1 - source].level_db is None
                and level_db > fitting_db + _LONE_HYSTERESIS_DB
            ):
                self.orders[source] = min(round(level_db - fitting_db), MOST_BACKOFF)
            for each in range(2):
                self._order(each, most_db)

    def observe(self, arrivals: list[Arrival | None], most_db: float) -> None:
        """`most_db` is the highest level that the relay's receive gain can make room for."""
        for source, arrival in enumerate(arrivals):
            if arrival:
                self._follows[source] = arrival.backoff is not None
        if not any(self._follows):
            return
        was_rough = any(self._is_rough)
        for source, arrival in enumerate(arrivals):
            self._unheard[source] = 0 if arrival else self._unheard[source] + any(arrivals)
            if arrival:
                level = self._levels[source]
                follow = level.reset if self._is_rough[source] else level.add
                follow(arrival.level_db + (arrival.backoff or 0))
                self._is_rough[source] = False
                self._snrs[source].add(arrival.snr_db + (arrival.backoff or 0))
        for source, arrival in enumerate(arrivals):
            if arrival and self._follows[source]:
                corrects = was_rough and not any(self._is_rough) and self.orders[source]
                self._order(source, most_db, _FIRST_HYSTERESIS_DB if corrects else _HYSTERESIS_DB)

    def _order(self, source: int, most_db: float, hysteresis: float = _HYSTERESIS_DB) -> None:
        own, other = self._levels[source].level_db, self._levels[1 - source].level_db
        snr_db = self._snrs[source].level_db
        if own is None:
            return
        wanted = own - most_db
        if self._unheard[1 - source] > self._patience and snr_db is not None:
            if snr_db - _LONE_SNR_DB > wanted:
                wanted, hysteresis = snr_db - _LONE_SNR_DB, _LONE_HYSTERESIS_DB
        elif other is None:
            wanted = max(wanted, self.orders[source])
        else:
            wanted = max(wanted, own - other - _LEAD_DB)
        if abs(wanted - self.orders[source]) > hysteresis:
            self.orders[source] = min(max(round(wanted), 0), MOST_BACKOFF)
