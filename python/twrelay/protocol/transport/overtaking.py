"""PDUs that are delivered as soon as they are whole, ahead of lost ones.

Behind a gap in the byte stream, the lengths no longer tell where a PDU begins. So the sender cuts a
segment at the first PDU that begins in it, and marks the second part. From a mark on, the receiver
follows the lengths again. What it delivers early, it leaves out when the stream comes into order.
"""

from bisect import bisect_left

from .pdus import LENGTH_BYTES
from .ranges import Ranges
from .receiver import Receiver


class PduStarts:
    """At the sender: the offsets at which PDUs begin, in a stream whose first begins at `first`."""

    def __init__(self, first: int) -> None:
        self._starts: list[int] = []
        self._next = first  # of the PDU whose length is not yet whole
        self._length = b""  # what there is of that

    def follow(self, data: bytes, offset: int) -> None:
        """Is given every byte of the stream once, in order."""
        while (at := self._next + len(self._length) - offset) < len(data):
            if not self._length:
                self._starts.append(self._next)
            self._length += data[at : at + LENGTH_BYTES - len(self._length)]
            if len(self._length) == LENGTH_BYTES:
                self._next += LENGTH_BYTES + int.from_bytes(self._length, "big")
                self._length = b""

    def first_in(self, start: int, end: int) -> int | None:
        at = bisect_left(self._starts, start)
        return self._starts[at] if at < len(self._starts) and self._starts[at] < end else None

    def forget_before(self, offset: int) -> None:
        del self._starts[: bisect_left(self._starts, offset)]


class Overtaking:
    """At the receiver. It keeps offsets only, and none outside the `receiver`'s window."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._starts: set[int] = set()  # of PDUs that may not have been delivered
        self._gone = Ranges()  # the PDUs that have, with their lengths

    def mark(self, start: int) -> None:
        self._starts.add(start)

    def without_gone(self, data: bytes) -> bytes:
        """`data` is what has just come into order."""
        end = self._receiver.delivered
        offset = end - len(data)
        parts = [data[a - offset : b - offset] for a, b in self._gone.gaps(offset, end)]
        self._gone.forget_before(end)
        return b"".join(parts)

    def take(self) -> list[bytes]:
        """The whole PDUs that lie behind a gap, each once."""
        pdus: list[bytes] = []
        starts, self._starts = sorted(self._starts), set()
        for first in starts:
            start = first
            while start > self._receiver.delivered and not self._gone.touches(start, start + 1):
                if (pdu := self._whole_pdu(start)) is None:
                    self._starts.add(start)
                    break
                end = start + LENGTH_BYTES + len(pdu)
                if self._gone.touches(start, end):  # a false mark
                    break
                pdus.append(pdu)
                self._gone.add(start, end)
                start = end
        return pdus

    def _whole_pdu(self, start: int) -> bytes | None:
        body = start + LENGTH_BYTES
        if (length := self._receiver.peek(start, body)) is None:
            return None
        return self._receiver.peek(body, body + int.from_bytes(length, "big"))
