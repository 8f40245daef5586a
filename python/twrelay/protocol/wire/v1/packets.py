"""The MAC header in a burst's header, and the packets of a burst."""

import struct
from functools import lru_cache

from ...coding.codec import BurstCodec, block_capacity, cells_needed
from ...coding.mcs import CODE_RATES, MCS_TABLE, Mcs
from ..fields import Acknowledgement, MacHeader
from ..segments import SEGMENT_BYTES

MOST_PACKETS = 11  # in a burst
ACKNOWLEDGED_FRAMES = 3  # in a MAC header, so that one lost MAC header loses nothing

_MAC_HEADER = struct.Struct(">IHB5s")
MAC_HEADER_BYTES = _MAC_HEADER.size
_BITMAP = (1 << MOST_PACKETS) - 1
_SHORTEST_PACKET = 220  # bytes; header, CRC and tail are then under 6%


def pack_mac(mac: MacHeader) -> bytes:
    frame, bitmaps = mac.acknowledgement or (0, ())
    fields = CODE_RATES.index(mac.rate) << 38 | mac.packets << 34 | bool(bitmaps) << 33
    for age, bitmap in enumerate(bitmaps):
        fields |= bitmap << age * MOST_PACKETS
    request = MCS_TABLE.index(mac.request) + 1 if mac.request else 0
    return _MAC_HEADER.pack(mac.session, frame, request, fields.to_bytes(5, "big"))


def unpack_mac(data: bytes) -> MacHeader | None:
    if len(data) < MAC_HEADER_BYTES:
        return None
    session, frame, request, packed = _MAC_HEADER.unpack_from(data)
    fields = int.from_bytes(packed, "big")
    bitmaps = [fields >> age * MOST_PACKETS & _BITMAP for age in range(ACKNOWLEDGED_FRAMES)]
    acknowledgement = Acknowledgement(frame, tuple(bitmaps)) if fields >> 33 & 1 else None
    mcs = MCS_TABLE[request - 1] if 0 < request <= len(MCS_TABLE) else None
    return MacHeader(session, CODE_RATES[fields >> 38], fields >> 34 & 15, acknowledgement, mcs)


@lru_cache(maxsize=16)
def burst_codec(mcs: Mcs, streams: int, cells: int, subcarriers: int) -> BurstCodec:
    """Divides a burst into equal packets."""
    room = block_capacity(mcs, streams * cells)
    if room <= SEGMENT_BYTES:
        raise ValueError(
            f"a burst of {streams * cells} payload cells holds no packet at {mcs}, "
            f"which needs {cells_needed(mcs, SEGMENT_BYTES + 1)}"
        )
    packets = min(max(room // _SHORTEST_PACKET, 1), MOST_PACKETS)
    return BurstCodec(mcs, streams, cells, packets, subcarriers)
