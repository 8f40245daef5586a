"""One direction's byte stream, from its start to the next restart: a prefix, then contents.

Where the protocol has one, a digest follows a file.
"""

import hashlib
import struct
from collections.abc import Mapping

from ..wire.fields import Segment
from ..wire.format import WireFormat
from .contents import ByteSink, ByteSource, Kind
from .counters import Tally
from .overtaking import Overtaking, PduStarts
from .pdus import PduSink
from .ranges import Range
from .receiver import Receiver
from .sender import Sender

_PREFIX = struct.Struct(">BQ")  # the contents' kind and parameter


def _in_contents(ranges: list[Range]) -> list[Range]:
    skip = _PREFIX.size
    return [(max(start - skip, 0), end - skip) for start, end in ranges if end > skip]


class Outgoing:
    def __init__(self, source: ByteSource, tally: Tally, wire: WireFormat) -> None:
        self._source = source
        parameter = source.start()
        self._prefix = _PREFIX.pack(source.kind, parameter)
        self._size = parameter if source.kind == Kind.FILE else None
        self._digest_bytes, self._hash, self._taken = wire.file_digest_bytes, hashlib.sha256(), 0
        marked = source.kind == Kind.PDUS and wire.segments.marks_pdus
        starts = PduStarts(_PREFIX.size) if marked else None
        self.sender = Sender(self._read, tally, wire.segments, starts)

    def _read(self, limit: int) -> bytes:
        if self.complete:  # from now on the file may change
            return b""
        if self._prefix:
            part, self._prefix = self._prefix[:limit], self._prefix[limit:]
            return part
        data = self._source.read(limit)
        if self._size is not None:
            self._hash.update(data)
            if not data and (at := self._taken - self._size) >= 0:
                data = self._hash.digest()[: self._digest_bytes][at : at + limit]
            self._taken += len(data)
        return data

    def _in_contents(self, offset: int) -> int:
        offset = max(offset - _PREFIX.size, 0)
        return offset if self._size is None else min(offset, self._size)

    @property
    def sent(self) -> int:
        return self._in_contents(self.sender.sent)

    @property
    def acknowledged(self) -> int:
        """A file's last byte counts only with the digest."""
        count = self._in_contents(self.sender.acknowledged)
        return count - 1 if count and count == self._size and not self.complete else count

    @property
    def complete(self) -> bool:
        return self.sender.acknowledged - _PREFIX.size - self._digest_bytes == self._size

    def unacknowledged(self) -> list[Range]:
        end = self.sender.sent if self._size is None else _PREFIX.size + self._size
        gaps = _in_contents(self.sender.unacknowledged(end))
        if gaps or self.complete or not self._size:
            return gaps
        return [(self._size - 1, self._size)]


class Incoming:
    """Contents of a kind that has no sink are counted and dropped.

    A file's last byte waits for its digest, so that no sink takes a wrong file for whole.
    """

    def __init__(self, sinks: Mapping[int, ByteSink], wire: WireFormat) -> None:
        self._sinks = sinks
        self._sink: ByteSink | None = None
        self._prefix = b""
        self.kind: int | None = None
        self.size: int | None = None  # once it is known to be a file
        self.delivered = 0
        self.corrupt = False  # the file does not match its digest
        self._digest_bytes, self._hash, self._tail = wire.file_digest_bytes, hashlib.sha256(), b""
        self.receiver = Receiver(wire.acknowledged_frames)
        sink = sinks.get(Kind.PDUS)
        self._unordered = sink if isinstance(sink, PduSink) and not sink.ordered else None
        self._overtaking = Overtaking(self.receiver)

    def store(self, segment: Segment, window: int) -> bool:
        """False if there is no room; the sender then has to try again."""
        stored = self.receiver.store(segment, window)
        if stored and segment.begins_pdu and self._unordered:
            self._overtaking.mark(segment.offset)
        return stored

    def pass_on(self) -> None:
        data = self.receiver.take()
        if not self._unordered:
            self._pass_in_order(data)
            return
        rest = self._overtaking.without_gone(data)
        self.delivered += len(data) - len(rest)
        self._pass_in_order(rest)
        self._unordered.arrived += self._overtaking.take()

    def _pass_in_order(self, data: bytes) -> None:
        if wanted := _PREFIX.size - len(self._prefix):
            self._prefix += data[:wanted]
            if len(data) < wanted:
                return
            data = data[wanted:]
            self._begin(*_PREFIX.unpack(self._prefix))
        if self.size is not None:
            data = self._vouched_for(data, self.size - self.delivered)
        if data and self._sink:
            self._sink.write(data)
        self.delivered += len(data)

    def _vouched_for(self, data: bytes, left: int) -> bytes:
        """What may be passed on, of a file of which `left` bytes have not been."""
        if not left or self.corrupt:
            return b""
        body = data[: left - 1]
        self._hash.update(body)
        self._tail += data[left - 1 : left + self._digest_bytes]
        if len(self._tail) <= self._digest_bytes:
            return body
        last, digest = self._tail[:1], self._tail[1 : 1 + self._digest_bytes]
        self._hash.update(last)
        self.corrupt = not self._hash.digest().startswith(digest)
        return body if self.corrupt else body + last

    def _begin(self, kind: int, parameter: int) -> None:
        self.kind = kind
        self.size = parameter if kind == Kind.FILE else None
        self._sink = self._sinks.get(kind)
        if self._sink:
            self._sink.start(parameter)

    def missing(self) -> list[tuple[int, int | None]]:
        if self.size is not None:
            gaps = _in_contents(self.receiver.missing(_PREFIX.size + self.size))
            return [*gaps] if gaps or self.delivered == self.size else [(self.size - 1, self.size)]
        highest = self.receiver.highest
        gaps = _in_contents(self.receiver.missing(highest))
        return [*gaps, (max(highest - _PREFIX.size, 0), None)]
