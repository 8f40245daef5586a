"""Which life of each source the two byte streams belong to."""

import struct
import zlib

from ..frame.sequences import FRAME_NUMBERS
from ..wire.fields import SESSIONS

_SALT = struct.Struct(">BHII")
_REMEMBERED = 16


class Sessions:
    """The streams start afresh whenever (own, partner) changes, and a pair never comes back.

    Both ids salt every packet, so one that was meant for another pair fails its CRC.
    """

    def __init__(self, source: int, own: int) -> None:
        self._source = source
        self.own = own
        self.partner: int | None = None
        self._candidate: int | None = None
        self._former: set[int] = set()  # partners of this own session

    def receive(self, session: int) -> bool:
        """Whether the pair has changed. It takes two MAC headers in a row to replace a partner."""
        confirmed = self.partner is None or session == self._candidate
        self._candidate = session
        if session == self.partner or not confirmed:
            return False
        if self.partner is not None:
            self._former.add(self.partner)
        self.partner = session
        if session in self._former or len(self._former) > _REMEMBERED:
            self.renew()
        return True

    def renew(self) -> None:
        """Takes another id, which makes the partner start afresh too."""
        self.own = (self.own * 1664525 + 1013904223) % SESSIONS  # visits every id before it repeats
        self._former.clear()

    def sending_salt(self, frame: int) -> int:
        return _salt(self._source, frame, self.own, self.partner or 0)

    def receiving_salt(self, frame: int) -> int:
        return _salt(1 - self._source, frame, self.partner or 0, self.own)


def _salt(source: int, frame: int, sender: int, receiver: int) -> int:
    return zlib.crc32(_SALT.pack(source, frame % FRAME_NUMBERS, sender, receiver))
