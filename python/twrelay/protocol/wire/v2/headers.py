"""The two headers, as bytes. Any bytes of the right length unpack without error."""

import struct

from ...frame.records import CHANGING, METHOD_LABELS, PayloadHeader, Quality
from ...frame.sequences import FRAME_NUMBERS
from ..control_code import CONTROL_BITS
from ..fields import SourceFields
from .packets import MAC_HEADER_BYTES

ADVANCE_STEPS = 16  # in a sample
CFO_STEPS = 2048  # in the subcarrier spacing
UPLINK_NUMBERS = 256  # the relay knows the frame, and only checks it
_PAYLOAD_BITS = (0, 1, 2, 4, 6, 8, 0, 0)  # 0 is for no payload header
_SINR_STEPS, _LEAST_SINR_DB = 4, -16  # steps in a dB; step 0 says that it is unknown

# Payload header, MAC header, advance, CFO correction, flags.
_SOURCE = struct.Struct(f">B{MAC_HEADER_BYTES}shbB")
# Frame, those, precoder, SINR; "adaptive" in the top bit, over 1 + the back-off or 0 for None.
_UPLINK = struct.Struct(f">B{_SOURCE.size}sBBB")
# Frame, method; for each source those, the report and the back-off.
_DOWNLINK = struct.Struct(">HB" + 2 * f"{_SOURCE.size}sBB")
UPLINK_BYTES, DOWNLINK_BYTES = _UPLINK.size, _DOWNLINK.size
_TIMED, _LEAN, _WANTS_CONTROL, _JOINING = 16, 32, 64, 128


def _pack_source(fields: SourceFields) -> bytes:
    kind, mac = 0, b""
    if payload := fields.payload:
        kind, mac = _PAYLOAD_BITS.index(payload.bits_per_symbol) << 5 | payload.streams, payload.mac
    flags = CONTROL_BITS.index(fields.control_bits) << 2 | CONTROL_BITS.index(fields.wanted_bits)
    flags |= _TIMED * fields.timed | _LEAN * fields.lean
    flags |= _WANTS_CONTROL * fields.wants_control | _JOINING * fields.joining
    advance = min(max(round(fields.advance * ADVANCE_STEPS), -32768), 32767)
    cfo_correction = min(max(round(fields.cfo_correction * CFO_STEPS), -128), 127)
    return _SOURCE.pack(kind, mac, advance, cfo_correction, flags)


def _unpack_source(
    data: bytes, most_streams: int, report: int | None, backoff: int | None
) -> SourceFields:
    kind, mac, advance, cfo_correction, flags = _SOURCE.unpack(data)
    bits, streams, lean = _PAYLOAD_BITS[kind >> 5], kind & 31, bool(flags & _LEAN)
    return SourceFields(
        PayloadHeader(streams, bits, mac) if bits and streams <= most_streams else None,
        advance / ADVANCE_STEPS,
        cfo_correction / CFO_STEPS,
        bool(flags & _TIMED),
        0 if lean else CONTROL_BITS[flags >> 2 & 3],
        CONTROL_BITS[flags & 3 or 1],
        lean,
        bool(flags & _WANTS_CONTROL),
        bool(flags & _JOINING),
        report,
        backoff,
    )


def pack_uplink(frame: int, fields: SourceFields, precoder: int, quality: Quality) -> bytes:
    step = 0
    if quality.received_db is not None:
        step = min(max(round((quality.received_db - _LEAST_SINR_DB) * _SINR_STEPS), 1), 255)
    number, source = frame % UPLINK_NUMBERS, _pack_source(fields)
    backoff = 0 if fields.backoff is None else fields.backoff + 1
    return _UPLINK.pack(number, source, precoder, step, quality.adaptive << 7 | backoff)


def unpack_uplink(data: bytes, most_streams: int) -> tuple[int, SourceFields, int, Quality]:
    number, source, precoder, step, flags = _UPLINK.unpack_from(data)
    quality = Quality(bool(flags >> 7), step / _SINR_STEPS + _LEAST_SINR_DB if step else None)
    backoff = (flags & 127) - 1 if flags & 127 else None
    return number, _unpack_source(source, most_streams, None, backoff), precoder, quality


def pack_downlink(frame: int, method: int, sources: list[SourceFields]) -> bytes:
    parts = [
        part
        for each in sources
        for part in (_pack_source(each), each.report or 0, each.backoff or 0)
    ]
    return _DOWNLINK.pack(frame % FRAME_NUMBERS, method, *parts)


def unpack_downlink(
    data: bytes, most_streams: tuple[int, int]
) -> tuple[int, int, list[SourceFields]]:
    number, label, *parts = _DOWNLINK.unpack_from(data)
    sources = list(map(_unpack_source, parts[::3], most_streams, parts[1::3], parts[2::3]))
    return number, label if label < len(METHOD_LABELS) else CHANGING, sources
