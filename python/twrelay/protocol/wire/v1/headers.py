"""The two headers, as bytes. Any bytes of the right length unpack without error."""

import struct

from ...frame.records import CHANGING, METHOD_LABELS, PayloadHeader, Quality
from ...frame.sequences import FRAME_NUMBERS
from ..control_code import CONTROL_BITS
from ..fields import SourceFields

ADVANCE_STEPS = 16  # in a sample
CFO_STEPS = 2048  # in the subcarrier spacing
UPLINK_NUMBERS = FRAME_NUMBERS
_PAYLOAD_BITS = (1, 2, 4, 6)
_SINR_STEPS, _LEAST_SINR_DB = 4, -8  # steps in a dB; step 0 says that it is unknown

_FRAME = struct.Struct(">H")
_SOURCE = struct.Struct(">B12shbB")  # payload header, MAC header, advance, CFO correction, flags
UPLINK_BYTES = _FRAME.size + _SOURCE.size + 2
DOWNLINK_BYTES = _FRAME.size + 2 * _SOURCE.size + 1


def _pack_source(fields: SourceFields) -> bytes:
    kind, mac = 0, b""
    if fields.payload:
        modulation = _PAYLOAD_BITS.index(fields.payload.bits_per_symbol)
        kind, mac = 0x80 | modulation << 5 | fields.payload.streams, fields.payload.mac
    flags = fields.timed << 4 | CONTROL_BITS.index(fields.control_bits) << 2
    flags |= CONTROL_BITS.index(fields.wanted_bits)
    advance = min(max(round(fields.advance * ADVANCE_STEPS), -32768), 32767)
    cfo_correction = min(max(round(fields.cfo_correction * CFO_STEPS), -128), 127)
    return _SOURCE.pack(kind, mac, advance, cfo_correction, flags)


def _unpack_source(data: bytes, offset: int, most_streams: int) -> SourceFields:
    kind, mac, advance, cfo_correction, flags = _SOURCE.unpack_from(data, offset)
    streams, payload = kind & 31, None
    if kind & 0x80 and streams <= most_streams:
        payload = PayloadHeader(streams, _PAYLOAD_BITS[kind >> 5 & 3], mac)
    return SourceFields(
        payload,
        advance / ADVANCE_STEPS,
        cfo_correction / CFO_STEPS,
        bool(flags & 16),
        CONTROL_BITS[flags >> 2 & 3],
        CONTROL_BITS[flags & 3 or 1],
    )


def pack_uplink(frame: int, fields: SourceFields, precoder: int, quality: Quality) -> bytes:
    step = 0
    if quality.received_db is not None:
        step = min(max(round((quality.received_db - _LEAST_SINR_DB) * _SINR_STEPS), 1), 127)
    tail = bytes([precoder, quality.adaptive << 7 | step])
    return _FRAME.pack(frame % FRAME_NUMBERS) + _pack_source(fields) + tail


def unpack_uplink(data: bytes, most_streams: int) -> tuple[int, SourceFields, int, Quality]:
    fields = _unpack_source(data, _FRAME.size, most_streams)
    adaptive, step = divmod(data[UPLINK_BYTES - 1], 128)
    quality = Quality(bool(adaptive), step / _SINR_STEPS + _LEAST_SINR_DB if step else None)
    return _FRAME.unpack_from(data)[0], fields, data[UPLINK_BYTES - 2], quality


def pack_downlink(frame: int, method: int, sources: list[SourceFields]) -> bytes:
    packed = b"".join(_pack_source(fields) for fields in sources)
    return _FRAME.pack(frame % FRAME_NUMBERS) + packed + bytes([method])


def unpack_downlink(
    data: bytes, most_streams: tuple[int, int]
) -> tuple[int, int, list[SourceFields]]:
    sources = [
        _unpack_source(data, _FRAME.size + index * _SOURCE.size, most)
        for index, most in enumerate(most_streams)
    ]
    label = data[DOWNLINK_BYTES - 1]
    method = label if label < len(METHOD_LABELS) else CHANGING
    return _FRAME.unpack_from(data)[0], method, sources
