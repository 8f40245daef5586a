"""The beacon and the two headers, as bytes. Any bytes of the right length unpack without error."""

import struct
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...frame.records import METHOD_LABELS, PayloadHeader, Quality
from ...frame.sequences import FRAME_NUMBERS
from ..control_code import CONTROL_BITS

if TYPE_CHECKING:
    from ...phy.ofdm.settings import OfdmSettings

PROTOCOL_VERSION = 1
ADVANCE_STEPS = 16  # in a sample
CFO_STEPS = 2048  # in the subcarrier spacing
_PAYLOAD_BITS = (1, 2, 4, 6)
_SINR_STEPS, _LEAST_SINR_DB = 4, -8  # steps in a dB; step 0 says that it is unknown

_FRAME = struct.Struct(">H")
_SOURCE = struct.Struct(">B12shbB")  # payload header, MAC header, advance, CFO correction, flags
_BEACON_FIELDS = (4, 4, 4, 5, 5, 13, 1, 10, 18)
BEACON_BYTES = sum(_BEACON_FIELDS) // 8
UPLINK_BYTES = _FRAME.size + _SOURCE.size + 2
DOWNLINK_BYTES = _FRAME.size + 2 * _SOURCE.size + 1


class SettingsMismatch(ValueError):
    pass


@dataclass(frozen=True)
class SourceFields:
    """What a header says from, or to, one source."""

    payload: PayloadHeader | None
    advance: float  # in samples
    cfo_correction: float  # in subcarrier spacings
    timed: bool  # the relay confirms the advance
    control_bits: int
    wanted_bits: int

    def pack(self) -> bytes:
        kind, mac = 0, b""
        if self.payload:
            modulation = _PAYLOAD_BITS.index(self.payload.bits_per_symbol)
            kind, mac = 0x80 | modulation << 5 | self.payload.streams, self.payload.mac
        flags = self.timed << 4 | CONTROL_BITS.index(self.control_bits) << 2
        flags |= CONTROL_BITS.index(self.wanted_bits)
        advance = min(max(round(self.advance * ADVANCE_STEPS), -32768), 32767)
        cfo_correction = min(max(round(self.cfo_correction * CFO_STEPS), -128), 127)
        return _SOURCE.pack(kind, mac, advance, cfo_correction, flags)

    @staticmethod
    def unpack(data: bytes, offset: int, most_streams: int) -> "SourceFields":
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
    return _FRAME.pack(frame % FRAME_NUMBERS) + fields.pack() + tail


def unpack_uplink(data: bytes, most_streams: int) -> tuple[int, SourceFields, int, Quality]:
    fields = SourceFields.unpack(data, _FRAME.size, most_streams)
    adaptive, step = divmod(data[UPLINK_BYTES - 1], 128)
    quality = Quality(bool(adaptive), step / _SINR_STEPS + _LEAST_SINR_DB if step else None)
    return _FRAME.unpack_from(data)[0], fields, data[UPLINK_BYTES - 2], quality


def pack_downlink(frame: int, method: int, sources: list[SourceFields]) -> bytes:
    packed = b"".join(fields.pack() for fields in sources)
    return _FRAME.pack(frame % FRAME_NUMBERS) + packed + bytes([method])


def unpack_downlink(
    data: bytes, most_streams: tuple[int, int]
) -> tuple[int, int, list[SourceFields]]:
    sources = [
        SourceFields.unpack(data, _FRAME.size + index * _SOURCE.size, most)
        for index, most in enumerate(most_streams)
    ]
    method = min(data[DOWNLINK_BYTES - 1], len(METHOD_LABELS) - 1)
    return _FRAME.unpack_from(data)[0], method, sources


def pack_beacon(settings: "OfdmSettings") -> bytes:
    n, m = settings.antennas
    values = (PROTOCOL_VERSION, n - 1, m - 1, *settings.streams, settings.frame_symbols)
    packed, more = 0, (settings.one_way, settings.delay, settings.digest)
    for value, bits in zip((*values, *more), _BEACON_FIELDS, strict=True):
        packed = packed << bits | value % (1 << bits)
    return packed.to_bytes(BEACON_BYTES, "big")


def check_beacon(data: bytes, settings: "OfdmSettings") -> None:
    """Raises SettingsMismatch, naming what differs, unless the beacon is this link's."""
    theirs, ours = _describe_beacon(data), _describe_beacon(pack_beacon(settings))
    if theirs == ours:
        return
    differing = [name for name in ours if theirs[name] != ours[name] and name != "hash"]
    if "protocol version" in differing:
        differing = ["protocol version"]
    causes = [f"{name} {theirs[name]} there, {ours[name]} here" for name in differing]
    raise SettingsMismatch(
        f"the relay has other link settings ({'; '.join(causes) or 'the sample rate or the pad'}): "
        "give all three nodes the same"
    )


def _describe_beacon(data: bytes) -> dict[str, str]:
    packed, values = int.from_bytes(data[:BEACON_BYTES], "big"), []
    for bits in reversed(_BEACON_FIELDS):
        packed, value = divmod(packed, 1 << bits)
        values.append(value)
    digest, delay, one_way, frame_symbols, d2, d1, m, n, version = values
    return {
        "protocol version": str(version),
        "antennas": f"{n + 1},{m + 1}",
        "streams": f"{d1},{d2}",
        "frame_symbols": str(frame_symbols),
        "one_way": "true" if one_way else "false",
        "turnaround": f"{delay} frames",
        "hash": str(digest),
    }
