"""The protocol versions that this release speaks."""

from ..coding.mcs import MCS_TABLE
from .format import WireFormat
from .v1 import csi_quantiser, geometry, headers, packets, precoder_quantiser

PROTOCOL_1 = WireFormat(
    version=1,
    mcs_table=MCS_TABLE,
    subcarriers=geometry.used_subcarriers,
    pilot_symbols=geometry.pilot_symbols,
    phase_pilots=geometry.PHASE_PILOTS,
    geometry=geometry.frame_format,
    pack_uplink=headers.pack_uplink,
    unpack_uplink=headers.unpack_uplink,
    pack_downlink=headers.pack_downlink,
    unpack_downlink=headers.unpack_downlink,
    encode_report=csi_quantiser.encode_report,
    decode_report=csi_quantiser.decode_report,
    report_distortion=csi_quantiser.report_distortion,
    precoder_code=precoder_quantiser.PrecoderQuantiser,
    pack_mac=packets.pack_mac,
    unpack_mac=packets.unpack_mac,
    acknowledged_frames=packets.ACKNOWLEDGED_FRAMES,
    burst_codec=packets.burst_codec,
    segment_bytes=packets.SEGMENT_BYTES,
    segment_room=packets.segment_room,
    pack_segment=packets.pack_segment,
    unpack_segments=packets.unpack_segments,
)
_FORMATS = (PROTOCOL_1,)


def wire_format(version: object) -> WireFormat:
    for each in _FORMATS:
        if each.version == version and not isinstance(version, bool):
            return each
    known = " or ".join(str(each.version) for each in _FORMATS)
    raise ValueError(f"protocol must be {known}, not {version!r}")
