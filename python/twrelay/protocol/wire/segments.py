"""The segments of the byte stream in a packet. docs/reference/packets.md draws them."""

import struct
from bisect import bisect_left
from dataclasses import dataclass

from .fields import Segment

_SEGMENT = struct.Struct(">IHB")
SEGMENT_BYTES = _SEGMENT.size
_BEGINS_PDU = 0x8000  # in the length field
_OFFSETS = 1 << 32
_FIRST_OFFSET = _OFFSETS - 4096  # so that every run tries the wrap


def backlog_scale(steps: int) -> tuple[int, ...]:
    """The most bytes that each value of the backlog field stands for, in `steps` to a doubling."""
    return tuple(((steps + code % steps) << code // steps) // steps - 1 for code in range(256))


@dataclass(frozen=True)
class SegmentFormat:
    backlogs: tuple[int, ...]  # the bytes that each value of the backlog field stands for
    marks_pdus: bool  # the length's highest bit says that a PDU begins with the segment

    @property
    def _longest(self) -> int:
        return _BEGINS_PDU - 1 if self.marks_pdus else 0xFFFF

    def room(self, room: int) -> int:
        """The data that fits in a segment of `room` bytes."""
        return min(room - SEGMENT_BYTES, self._longest)

    def pack(
        self, offset: int, data: bytes | bytearray, acknowledged: int, begins_pdu: bool = False
    ) -> bytes:
        backlog = bisect_left(self.backlogs, offset - acknowledged)
        length = len(data) | _BEGINS_PDU if begins_pdu and self.marks_pdus else len(data)
        return _SEGMENT.pack((offset + _FIRST_OFFSET) % _OFFSETS, length, backlog) + data

    def unpack(self, packet: bytes, near: int) -> list[Segment] | None:
        """None if one overruns the packet. Offsets wrap; those closest to `near` are meant."""
        segments = []
        at = 0
        while at + SEGMENT_BYTES < len(packet):
            wrapped, field, backlog = _SEGMENT.unpack_from(packet, at)
            if not (length := field & self._longest):
                break
            at += SEGMENT_BYTES + length
            if at > len(packet):
                return None
            ahead = (wrapped - _FIRST_OFFSET - near + _OFFSETS // 2) % _OFFSETS - _OFFSETS // 2
            offset, data = near + ahead, packet[at - length : at]
            segments.append(Segment(offset, data, offset - self.backlogs[backlog], field != length))
        return segments
