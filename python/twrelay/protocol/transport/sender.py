"""The sending half of selective retransmission, on a plain byte stream."""

from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple

from ..wire.segments import SEGMENT_BYTES, SegmentFormat
from .counters import Tally
from .overtaking import PduStarts
from .ranges import Range, Ranges


class _Try(Enum):
    FIRST = auto()
    AGAIN = auto()
    SPARE = auto()  # the next burst has these bytes too, so losing them here changes nothing


class _Piece(NamedTuple):
    start: int
    end: int
    kind: _Try


class Sender:
    """Every byte that has been read is acknowledged, in flight, or waiting to go, perhaps again.

    The unluckiest byte holds up all behind it, so one that is lost twice then goes twice.
    With `pdus`, a segment either begins with a PDU and says so, or holds the beginning of none.
    """

    def __init__(
        self,
        read: Callable[[int], bytes],
        tally: Tally,
        segments: SegmentFormat,
        pdus: PduStarts | None = None,
    ) -> None:
        self._read = read
        self._tally = tally
        self._segments, self._pdus = segments, pdus
        self.acknowledged = 0  # every byte before this offset
        self._kept = bytearray()  # from there on
        self._arrived = Ranges()
        self._lost = Ranges()
        self._lost_twice = Ranges()
        self._unsent = Ranges()  # what a cut has left over
        self._flights: deque[tuple[int, list[list[_Piece]]]] = deque()

    @property
    def sent(self) -> int:
        return self.acknowledged + len(self._kept)

    def unacknowledged(self, end: int) -> list[Range]:
        return self._arrived.gaps(0, end)

    def fill(self, frame: int, count: int, capacity: int, window: int) -> list[bytes]:
        """Up to `count` packets: lost bytes from the oldest, then new ones that fit the window.

        Until a packet is known to have arrived, a burst that would be empty repeats what was sent.
        The first packets go unprecoded at a guessed rate, and each loss would cost a round trip.
        """
        packets = self._fill(frame, count, capacity, window)
        if not packets and not self._arrived:
            self._lost.add(0, self.sent)
            packets = self._fill(frame, count, capacity, window)
        return packets

    def _fill(self, frame: int, count: int, capacity: int, window: int) -> list[bytes]:
        flight: list[list[_Piece]] = []
        while len(flight) < count and (pieces := self._choose(capacity, window)):
            flight.append(pieces)
        if flight:
            self._flights.append((frame, flight))
            self._tally.packets_sent += len(flight)
        for start, end, kind in chain.from_iterable(flight):
            if kind is _Try.SPARE:
                self._lost.add(start, end)
        return [b"".join([self._segment(*piece[:2]) for piece in pieces]) for pieces in flight]

    def _choose(self, room: int, window: int) -> list[_Piece]:
        pieces = []
        while room > SEGMENT_BYTES:
            if self._lost_twice.start() < self._lost.start():
                waiting, kind = self._lost_twice, _Try.SPARE
            elif self._lost:
                waiting, kind = self._lost, _Try.AGAIN
            elif self._unsent or self._read_more(room, window):
                waiting, kind = self._unsent, _Try.FIRST
            else:
                break
            start, end = waiting.take(self._segments.room(room))
            cut = self._pdus.first_in(start, end) if self._pdus else None
            if cut is not None and cut > start:
                waiting.add(cut, end)
                end = cut
            pieces.append(_Piece(start, end, kind))
            room -= SEGMENT_BYTES + end - start
        return pieces

    def _read_more(self, room: int, window: int) -> bool:
        wanted = min(self._segments.room(room), window - len(self._kept))
        if wanted <= 0 or not (data := self._read(wanted)):
            return False
        if self._pdus:
            self._pdus.follow(data, self.sent)
        self._unsent.add(self.sent, self.sent + len(data))
        self._kept += data
        return True

    def _segment(self, start: int, end: int) -> bytes:
        data = self._kept[start - self.acknowledged : end - self.acknowledged]
        begins_pdu = self._pdus is not None and self._pdus.first_in(start, end) == start
        return self._segments.pack(start, data, self.acknowledged, begins_pdu)

    def settle(self, last_frame: int, bitmaps: tuple[int, ...] = ()) -> None:
        """Closes every frame up to `last_frame`. What `bitmaps` does not confirm is lost."""
        while self._flights and self._flights[0][0] <= last_frame:
            frame, flight = self._flights.popleft()
            age = last_frame - frame
            bitmap = bitmaps[age] if age < len(bitmaps) else 0
            for index, pieces in enumerate(flight):
                arrived = bool(bitmap >> index & 1)
                self._tally.count_packet(arrived, first_try=pieces[0].kind is _Try.FIRST)
                for start, end, kind in pieces:
                    if arrived:
                        self._arrived.add(start, end)
                    elif kind is not _Try.SPARE:
                        (self._lost if kind is _Try.FIRST else self._lost_twice).add(start, end)
        if self._lost or self._lost_twice:  # a repeat may have arrived in their place
            self._lost = self._lost.without(self._arrived)
            self._lost_twice = self._lost_twice.without(self._arrived)
        acknowledged = self._arrived.first_absent()
        del self._kept[: acknowledged - self.acknowledged]
        self.acknowledged = acknowledged
        if self._pdus:
            self._pdus.forget_before(acknowledged)
