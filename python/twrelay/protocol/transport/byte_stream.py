"""A flowgraph's byte stream in each direction, between its threads and the source's.

It travels in pieces that are framed as PDUs are. An empty piece is the end of the stream.
"""

import threading

from .contents import Kind
from .pdus import PduSink, PduSource

_PIECE_BYTES = 4096


class StreamSource(PduSource):
    """The own bytes. A writer waits while `limit` of them do."""

    kind: int = Kind.STREAM

    def __init__(self, limit: int) -> None:
        super().__init__(self._next_piece)
        self._limit, self._waiting = limit, bytearray()
        self._room = threading.Condition()
        self._end_taken = False
        self.open = False  # true while a writer may put more
        self.delivered = threading.Event()  # the partner has acknowledged the end

    def put(self, data: memoryview, seconds: float) -> int:
        """Returns how many bytes it took, which is 0 if there was no room for `seconds`."""
        with self._room:
            self._room.wait_for(lambda: len(self._waiting) < self._limit, seconds)
            taken = data[: self._limit - len(self._waiting)]
            self._waiting += taken
            return len(taken)

    def start(self) -> int:
        self._end_taken = False  # a new partner has to hear of it too
        return super().start()

    def acknowledged(self) -> None:
        """The partner has all that was read so far."""
        if self._end_taken and self.between_pdus:
            self.delivered.set()

    def _next_piece(self) -> bytes | None:
        with self._room:
            if self._waiting:
                piece = bytes(self._waiting[:_PIECE_BYTES])
                del self._waiting[:_PIECE_BYTES]
                self._room.notify()
                return piece
            if self.open or self._end_taken:
                return None
            self._end_taken = True
            return b""


class StreamSink(PduSink):
    """The partner's bytes. Without a reader they are discarded."""

    kind: int = Kind.STREAM

    def __init__(self, limit: int) -> None:
        super().__init__()
        self._limit, self._waiting = limit, bytearray()
        self._news = threading.Condition()
        self._ended = False
        self.open = False  # true while there is a reader

    def has_room(self) -> bool:
        """One write may exceed the limit by what the retransmission's window held."""
        return not self.open or len(self._waiting) < self._limit

    def write(self, data: bytes) -> None:
        super().write(data)
        with self._news:
            for piece in self.arrived:
                if self.open and not self._ended:
                    self._waiting += piece
                self._ended |= not piece
            self._news.notify()
        self.arrived.clear()

    def get(self, limit: int, seconds: float) -> bytes | None:
        """Up to `limit` bytes; none if none came in `seconds`; None after the end."""
        with self._news:
            self._news.wait_for(lambda: self._waiting or self._ended, seconds)
            data = bytes(self._waiting[:limit])
            del self._waiting[:limit]
            return None if self._ended and not data else data


class ByteStreams:
    """Both directions of a source whose fullest burst holds `burst_bytes`."""

    def __init__(self, burst_bytes: int) -> None:
        limit = max(4 * burst_bytes, 1 << 16)
        self.source, self.sink = StreamSource(limit), StreamSink(4 * limit)
        self.blocks: set[str] = set()  # that have been made for it; two alike would split it
        self.link_ended = False  # the radio's samples have, so no further byte can cross
