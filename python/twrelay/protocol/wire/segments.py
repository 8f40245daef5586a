"""The segments of the byte stream in a packet. docs/packets.md draws them."""

import struct
from bisect import bisect_left
from collections.abc import Sequence

from .fields import Segment

_SEGMENT = struct.Struct(">IHB")
SEGMENT_BYTES = _SEGMENT.size
_LONGEST_SEGMENT = 0xFFFF
_OFFSETS = 1 << 32
_FIRST_OFFSET = _OFFSETS - 4096  # so that every run tries the wrap


def segment_room(room: int) -> int:
    """The data that fits in a segment of `room` bytes."""
    return min(room - SEGMENT_BYTES, _LONGEST_SEGMENT)


def backlog_scale(steps: int) -> tuple[int, ...]:
    """The most bytes that each value of the backlog field stands for, in `steps` to a doubling."""
    return tuple(((steps + code % steps) << code // steps) // steps - 1 for code in range(256))


def pack_segment(
    offset: int, data: bytes | bytearray, acknowledged: int, backlogs: Sequence[int]
) -> bytes:
    backlog = bisect_left(backlogs, offset - acknowledged)
    return _SEGMENT.pack((offset + _FIRST_OFFSET) % _OFFSETS, len(data), backlog) + data


def unpack_segments(packet: bytes, near: int, backlogs: Sequence[int]) -> list[Segment] | None:
    """None if one overruns the packet. Offsets wrap; those closest to `near` are meant."""
    segments = []
    at = 0
    while at + SEGMENT_BYTES < len(packet):
        wrapped, length, backlog = _SEGMENT.unpack_from(packet, at)
        if not length:
            break
        at += SEGMENT_BYTES + length
        if at > len(packet):
            return None
        offset = near + (wrapped - _FIRST_OFFSET - near + _OFFSETS // 2) % _OFFSETS - _OFFSETS // 2
        segments.append(Segment(offset, packet[at - length : at], offset - backlogs[backlog]))
    return segments
