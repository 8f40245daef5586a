"""The modulation that a receiver asks for in its control payload."""

from .control_code import CONTROL_BITS, ROBUST_BITS

_LEAST_SINR_DB = {6: 19.5, 4: 13.5}
_FIRST_PATIENCE, _MOST_PATIENCE = 4, 256  # messages


class ControlRate:
    """Follows the header's SINR, but steps down whenever a fragment fails its CRC.

    The SINR misses what spoils only dense constellations, such as phase noise. After some whole
    messages the step is tried again, and each failure doubles that wait.
    """

    def __init__(self) -> None:
        self._most = CONTROL_BITS[-1]
        self._patience, self._wait = _FIRST_PATIENCE, 0

    def wanted(self, sinr_db: float) -> int:
        """Bits a symbol."""
        fitting = (bits for bits, least in _LEAST_SINR_DB.items() if sinr_db > least)
        return min(next(fitting, ROBUST_BITS), self._most)

    def damaged(self, bits: int) -> None:
        if ROBUST_BITS < bits <= self._most:  # a denser one was under way before the last step
            self._most, self._wait = bits - 2, self._patience
            self._patience = min(2 * self._patience, _MOST_PATIENCE)

    def completed(self) -> None:
        self._wait -= 1
        if self._wait == 0 and self._most < CONTROL_BITS[-1]:
            self._most, self._wait = self._most + 2, self._patience
