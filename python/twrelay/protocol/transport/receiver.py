"""The receiving half of selective retransmission: reordering, and what to acknowledge."""

from ..frame.sequences import FRAME_NUMBERS
from ..wire.fields import Acknowledgement, Segment
from .ranges import Range, Ranges

_SMALLEST_MEAN_PIECE = 64  # bytes; crumbs cost more memory than they hold
_ACKNOWLEDGEMENT_LIFE = 8  # frames; much later, its number could be taken for another frame's


class Receiver:
    def __init__(self, acknowledged_frames: int) -> None:
        self._acknowledged_frames = acknowledged_frames
        self.delivered = 0  # every byte before this offset
        self._held = Ranges()
        self._waiting = bytearray()  # from there on, with zeros in the gaps
        self._acknowledgement: Acknowledgement | None = None
        self._expiry = 0

    def store(self, segment: Segment, window: int) -> bool:
        """False if there is no room; the sender then has to try again."""
        offset, data = segment.offset, segment.data
        end = offset + len(data)
        crowded = len(self._held) * _SMALLEST_MEAN_PIECE > window
        if offset > self.delivered and (crowded or end > self.delivered + window):
            return False
        self._waiting += bytes(max(end - self.delivered - len(self._waiting), 0))
        for start, stop in self._held.gaps(max(offset, 0), end):
            place = slice(start - self.delivered, stop - self.delivered)
            self._waiting[place] = data[start - offset : stop - offset]
            self._held.add(start, stop)
        return True

    def take(self) -> bytes:
        """The bytes that have come into order."""
        count = self._held.first_absent() - self.delivered
        data = bytes(self._waiting[:count])
        del self._waiting[:count]
        self.delivered += count
        return data

    def peek(self, start: int, end: int) -> bytes | None:
        """Bytes that have not been taken yet; None unless all of them have come."""
        if self._held.gaps(start, end):
            return None
        return bytes(self._waiting[start - self.delivered : end - self.delivered])

    @property
    def highest(self) -> int:
        return self._held.end()

    def missing(self, end: int) -> list[Range]:
        return self._held.gaps(0, end)

    def received(self, frame: int, bitmap: int, now: int) -> None:
        """Notes which packets of the partner's `frame` were stored; `now` is the own frame."""
        count = self._acknowledged_frames
        earlier = [0] * count
        if last := self.acknowledgement(now):
            step = (frame - last.frame) % FRAME_NUMBERS
            if 0 < step < count:
                earlier[step - 1 :] = last.bitmaps
        bitmaps = (bitmap, *earlier[: count - 1])
        self._acknowledgement = Acknowledgement(frame % FRAME_NUMBERS, bitmaps)
        self._expiry = now + _ACKNOWLEDGEMENT_LIFE

    def acknowledgement(self, now: int) -> Acknowledgement | None:
        return self._acknowledgement if now <= self._expiry else None
