"""All that a protocol version decides. The modem and the transport ask it, and assume nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ..coding.codec import BurstCodec
from ..coding.mcs import Mcs
from ..frame.precoder_code import PrecoderCode
from ..frame.records import ChannelEstimate, Quality
from .fields import MacHeader, Segment, SourceFields


class Numerology(Protocol):
    """What a format may depend on of a link's settings."""

    antennas: tuple[int, ...]
    streams: tuple[int, int]
    most_streams: int
    power: tuple[float, ...]
    fft_size: int
    prefix: int
    subcarriers: int
    symbol_samples: int
    pilot_symbols: int
    pad: int


@dataclass(frozen=True)
class FrameFormat:
    """Where each part of a frame lies, in OFDM symbols."""

    symbols: int
    # From the frame's start:
    ranging: slice
    uplink: slice
    downlink: slice
    # From the start of an uplink:
    uplink_sounding: slice
    uplink_header: slice
    uplink_control: slice
    uplink_precoded: slice
    # From the start of a downlink:
    preamble: slice
    beacon: slice
    downlink_sounding: slice
    downlink_header: slice
    downlink_control: slice
    downlink_precoded: slice
    # In samples:
    ranging_guard: int  # on each side of a ranging burst
    usual_advance: int  # what two radios hide between them; ranging is centred on it


@dataclass(frozen=True, eq=False, repr=False)
class WireFormat:
    """Unpacking and decoding take any bytes, and give None for what makes no sense."""

    version: int
    mcs_table: tuple[Mcs, ...]  # by rising efficiency; an MCS travels as its index

    subcarriers: Callable[[int], int]  # that are used, of an FFT size
    pilot_symbols: Callable[[int], int]  # for so many streams a source
    phase_pilots: int  # cells in each payload symbol
    geometry: Callable[[Numerology, int], FrameFormat]  # for so many payload symbols

    # Frame, fields, the number of the announcement in use, and what the source receives.
    pack_uplink: Callable[[int, SourceFields, int, Quality], bytes]
    unpack_uplink: Callable[[bytes, int], tuple[int, SourceFields, int, Quality]]
    # Frame, the method's label, and the fields for each source.
    pack_downlink: Callable[[int, int, list[SourceFields]], bytes]
    unpack_downlink: Callable[[bytes, tuple[int, int]], tuple[int, int, list[SourceFields]]]

    encode_report: Callable[[ChannelEstimate, Numerology], bytes]
    decode_report: Callable[[bytes, Numerology, int], ChannelEstimate | None]
    report_distortion: Callable[[ChannelEstimate], float]
    precoder_code: Callable[[Numerology], PrecoderCode]

    pack_mac: Callable[[MacHeader], bytes]
    unpack_mac: Callable[[bytes], MacHeader | None]
    acknowledged_frames: int  # in a MAC header
    burst_codec: Callable[[Mcs, int, int, int], BurstCodec]  # streams, cells, cells a symbol
    segment_bytes: int  # of a segment's header
    segment_room: Callable[[int], int]
    pack_segment: Callable[[int, bytes | bytearray, int], bytes]
    unpack_segments: Callable[[bytes, int], list[Segment] | None]

    def __repr__(self) -> str:
        return f"<WireFormat: protocol {self.version}>"
