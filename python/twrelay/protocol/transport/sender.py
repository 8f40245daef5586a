"""The sending half of selective retransmission, on a plain byte stream."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..wire.segments import SEGMENT_BYTES, SegmentFormat
from .counters import Tally
from .overtaking import PduStarts
from .ranges import Range, Ranges


class _Packet(NamedTuple):
    ranges: list[Range]
    first_try: bool


class Sender:
    """Every byte that has been read is acknowledged, in flight, or waiting to go, perhaps again.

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
        self._unsent = Ranges()  # what a cut has left over
        self._flights: deque[tuple[int, list[_Packet]]] = deque()

    @property
    def sent(self) -> int:
        return self.acknowledged + len(self._kept)

    def unacknowledged(self, end: int) -> list[Range]:
        return self._arrived.gaps(0, end)

    def fill(self, frame: int, count: int, capacity: int, window: int) -> list[bytes]:
        """Up to `count` packets: lost bytes first, then new ones while the window has room.

        Until a packet is known to have arrived, a burst that would be empty repeats what was sent.
        The first packets go unprecoded at a guessed rate, and each loss would cost a round trip.
        """
        packets = self._fill(frame, count, capacity, window)
        if not packets and not self._arrived:
            self._lost.add(0, self.sent)
            packets = self._fill(frame, count, capacity, window)
        return packets

    def _fill(self, frame: int, count: int, capacity: int, window: int) -> list[bytes]:
        packets: list[bytes] = []
        flight = []
        while len(packets) < count:
            first_try = not self._lost
            ranges = self._choose(capacity, window)
            if not ranges:
                break
            flight.append(_Packet(ranges, first_try))
            packets.append(b"".join([self._segment(*part) for part in ranges]))
        if flight:
            self._flights.append((frame, flight))
            self._tally.packets_sent += len(flight)
        return packets

    def _choose(self, room: int, window: int) -> list[Range]:
        ranges = []
        while room > SEGMENT_BYTES:
            if not (self._lost or self._unsent or self._read_more(room, window)):
                break
            waiting = self._lost or self._unsent
            start, end = waiting.take(self._segments.room(room))
            cut = self._pdus.first_in(start, end) if self._pdus else None
            if cut is not None and cut > start:
                waiting.add(cut, end)
                end = cut
            ranges.append((start, end))
            room -= SEGMENT_BYTES + end - start
        return ranges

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
            for index, packet in enumerate(flight):
                arrived = bool(bitmap >> index & 1)
                self._tally.count_packet(arrived, packet.first_try)
                for start, end in packet.ranges:
                    (self._arrived if arrived else self._lost).add(start, end)
        if self._lost:  # a repeat may have arrived in its place
            self._lost = self._lost.without(self._arrived)
        acknowledged = self._arrived.first_absent()
        del self._kept[: acknowledged - self.acknowledged]
        self.acknowledged = acknowledged
        if self._pdus:
            self._pdus.forget_before(acknowledged)
