"""The MAC header in a burst's header, and the packets of a burst. See docs/reference/packets.md."""

import struct
from functools import lru_cache

from ...coding.ldpc_codec import LdpcBurstCodec
from ...coding.mcs import LDPC_TABLE, Mcs
from ..fields import Acknowledgement, MacHeader

MOST_PACKETS = 15  # in a burst
ACKNOWLEDGED_FRAMES = 3  # in a MAC header, so that one lost MAC header loses nothing

_MAC_HEADER = struct.Struct(">IHQ")  # session, the acknowledged frame, and the fields below
MAC_HEADER_BYTES = _MAC_HEADER.size
_BITMAP = (1 << MOST_PACKETS) - 1
_ACKNOWLEDGES, _PACKETS, _RATE, _REQUEST = 45, 46, 50, 56  # their lowest bits
_RATES = tuple(dict.fromkeys(mcs.rate for mcs in LDPC_TABLE))


def pack_mac(mac: MacHeader) -> bytes:
    frame, bitmaps = mac.acknowledgement or (0, ())
    request = LDPC_TABLE.index(mac.request) + 1 if mac.request else 0
    fields = request << _REQUEST | _RATES.index(mac.rate) << _RATE
    fields |= mac.packets << _PACKETS | bool(bitmaps) << _ACKNOWLEDGES
    for age, bitmap in enumerate(bitmaps):
        fields |= bitmap << age * MOST_PACKETS
    return _MAC_HEADER.pack(mac.session, frame, fields)


def unpack_mac(data: bytes) -> MacHeader | None:
    if len(data) != MAC_HEADER_BYTES:
        return None
    session, frame, fields = _MAC_HEADER.unpack(data)
    rate, request = fields >> _RATE & 63, fields >> _REQUEST & 63
    if rate >= len(_RATES):
        return None
    bitmaps = [fields >> age * MOST_PACKETS & _BITMAP for age in range(ACKNOWLEDGED_FRAMES)]
    return MacHeader(
        session,
        _RATES[rate],
        fields >> _PACKETS & 15,
        Acknowledgement(frame, tuple(bitmaps)) if fields >> _ACKNOWLEDGES & 1 else None,
        LDPC_TABLE[request - 1] if 0 < request <= len(LDPC_TABLE) else None,
    )


@lru_cache(maxsize=32)
def burst_codec(mcs: Mcs, streams: int, cells: int, subcarriers: int) -> LdpcBurstCodec:
    return LdpcBurstCodec(mcs, streams, cells, MOST_PACKETS, subcarriers)
