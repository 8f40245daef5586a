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
        self._pieces: dict[int, bytes] = {}  # by offset; they never overlap
        self._acknowledgement: Acknowledgement | None = None
        self._expiry = 0

    def store(self, segment: Segment, window: int) -> bool:
        """False if there is no room; the sender then has to try again."""
        offset, data, _ = segment
        end = offset + len(data)
        crowded = len(self._pieces) * _SMALLEST_MEAN_PIECE > window
        if offset > self.delivered and (crowded or end > self.delivered + window):
            return False
        for start, stop in self._held.gaps(max(offset, 0), end):
            self._pieces[start] = data[start - offset : stop - offset]
            self._held.add(start, stop)
        return True

    def take(self) -> bytes:
        """The bytes that have come into order."""
        pieces = []
        while piece := self._pieces.pop(self.delivered, None):
            pieces.append(piece)
            self.delivered += len(piece)
        return b"".join(pieces)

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
