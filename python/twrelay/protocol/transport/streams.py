"""One direction's byte stream, from its start to the next restart: a prefix, then contents."""

import struct
from collections.abc import Mapping

from ..wire.format import WireFormat
from .contents import ByteSink, ByteSource, Kind
from .counters import Tally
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
        self._end = _PREFIX.size + parameter if source.kind == Kind.FILE else None
        self.sender = Sender(self._read, tally, wire)

    def _read(self, limit: int) -> bytes:
        if self.complete:  # from now on the file may change
            return b""
        if not self._prefix:
            return self._source.read(limit)
        part, self._prefix = self._prefix[:limit], self._prefix[limit:]
        return part

    @property
    def sent(self) -> int:
        return max(self.sender.sent - _PREFIX.size, 0)

    @property
    def acknowledged(self) -> int:
        return max(self.sender.acknowledged - _PREFIX.size, 0)

    @property
    def complete(self) -> bool:
        return self.sender.acknowledged == self._end

    def unacknowledged(self) -> list[Range]:
        return _in_contents(self.sender.unacknowledged(self._end or self.sender.sent))


class Incoming:
    """Contents of a kind that has no sink are counted and dropped."""

    def __init__(self, sinks: Mapping[int, ByteSink], wire: WireFormat) -> None:
        self._sinks = sinks
        self._sink: ByteSink | None = None
        self._prefix = b""
        self.kind: int | None = None
        self.size: int | None = None  # once it is known to be a file
        self.delivered = 0
        self.receiver = Receiver(wire.acknowledged_frames)

    def pass_on(self) -> None:
        data = self.receiver.take()
        if wanted := _PREFIX.size - len(self._prefix):
            self._prefix += data[:wanted]
            if len(data) < wanted:
                return
            data = data[wanted:]
            self._begin(*_PREFIX.unpack(self._prefix))
        if self.size is not None:
            data = data[: self.size - self.delivered]
        if data and self._sink:
            self._sink.write(data)
        self.delivered += len(data)

    def _begin(self, kind: int, parameter: int) -> None:
        self.kind = kind
        self.size = parameter if kind == Kind.FILE else None
        self._sink = self._sinks.get(kind)
        if self._sink:
            self._sink.start(parameter)

    def missing(self) -> list[tuple[int, int | None]]:
        if self.size is not None:
            return [*_in_contents(self.receiver.missing(_PREFIX.size + self.size))]
        highest = self.receiver.highest
        gaps = _in_contents(self.receiver.missing(highest))
        return [*gaps, (max(highest - _PREFIX.size, 0), None)]
