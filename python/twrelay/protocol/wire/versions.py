"""The protocol versions that this release speaks."""

from ..coding.mcs import LDPC_TABLE, MCS_TABLE
from .format import WireFormat
from .segments import SegmentFormat, backlog_scale
from .v1 import geometry as geometry_1
from .v1 import headers as headers_1
from .v1 import packets as packets_1
from .v2 import geometry, headers, packets

PROTOCOL_1 = WireFormat(
    version=1,
    mcs_table=MCS_TABLE,
    widest_band=geometry_1.widest_band,
    usual_pads=geometry_1.usual_pads,
    pilot_symbols=geometry_1.pilot_symbols,
    geometry=geometry_1.frame_format,
    uplink_numbers=headers_1.UPLINK_NUMBERS,
    pack_uplink=headers_1.pack_uplink,
    unpack_uplink=headers_1.unpack_uplink,
    pack_downlink=headers_1.pack_downlink,
    unpack_downlink=headers_1.unpack_downlink,
    reports_forecasts=False,
    controls_power=False,
    mac_bytes=packets_1.MAC_HEADER_BYTES,
    pack_mac=packets_1.pack_mac,
    unpack_mac=packets_1.unpack_mac,
    acknowledged_frames=packets_1.ACKNOWLEDGED_FRAMES,
    burst_codec=packets_1.burst_codec,
    segments=SegmentFormat(backlog_scale(1), marks_pdus=False),
    file_digest_bytes=0,
)
PROTOCOL_2 = WireFormat(
    version=2,
    mcs_table=LDPC_TABLE,
    widest_band=geometry.widest_band,
    usual_pads=geometry.usual_pads,
    pilot_symbols=geometry.pilot_symbols,
    geometry=geometry.frame_format,
    uplink_numbers=headers.UPLINK_NUMBERS,
    pack_uplink=headers.pack_uplink,
    unpack_uplink=headers.unpack_uplink,
    pack_downlink=headers.pack_downlink,
    unpack_downlink=headers.unpack_downlink,
    reports_forecasts=True,
    controls_power=True,
    mac_bytes=packets.MAC_HEADER_BYTES,
    pack_mac=packets.pack_mac,
    unpack_mac=packets.unpack_mac,
    acknowledged_frames=packets.ACKNOWLEDGED_FRAMES,
    burst_codec=packets.burst_codec,
    segments=SegmentFormat(backlog_scale(8), marks_pdus=True),
    file_digest_bytes=32,
)
FORMATS = (PROTOCOL_1, PROTOCOL_2)
DEFAULT_PROTOCOL = PROTOCOL_2.version


def wire_format(version: object) -> WireFormat:
    for each in FORMATS:
        if each.version == version and not isinstance(version, bool):
            return each
    known = " or ".join(str(each.version) for each in FORMATS)
    raise ValueError(f"protocol must be {known}, not {version!r}")
