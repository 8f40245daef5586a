"""All that a protocol version decides. The modem and the transport ask it, and assume nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..coding.mcs import Mcs
from ..frame.records import Labels, Quality
from .fields import MacHeader, SourceFields
from .segments import SegmentFormat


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
    head_pad: int
    tail_pad: int
    spare_symbols: int
    reports_forecasts: bool
    mcs_table: tuple[Mcs, ...]


class PacketCodec(Protocol):
    """Codes the `blocks` packets of a burst, each of `capacity` bytes."""

    blocks: int
    capacity: int

    def encode(self, data: Sequence[bytes], salt: int, /) -> Labels: ...

    def decode(
        self, unbiased: NDArray[np.complex64], sinr: NDArray[np.float32], salt: int, count: int, /
    ) -> list[bytes | None]: ...


@dataclass(frozen=True)
class FrameFormat:
    """Where each part of a full frame lies, in OFDM symbols.

    If `spare` is not 0, ranging, preamble and beacon lie within the control parts, and a lean frame
    gives these to the precoded part.
    """

    symbols: int
    spare: int  # the payload symbols that a lean frame gains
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

    def precoded(self, full: slice, lean: bool) -> slice:
        """The precoded part that lies at `full` in a full frame."""
        return slice(full.start - self.spare * lean, full.stop)


@dataclass(frozen=True, eq=False, repr=False)
class WireFormat:
    """Unpacking and decoding take any bytes, and give None for what makes no sense."""

    version: int
    mcs_table: tuple[Mcs, ...]  # by rising efficiency; an MCS travels as its index

    widest_band: Callable[[int], int]  # the most used subcarriers, of an FFT size
    usual_pads: Callable[[float], tuple[int, int]]  # head and tail, at a sample rate
    pilot_symbols: Callable[[int], int]  # for so many streams a source
    geometry: Callable[[Numerology, int], FrameFormat]  # for so many payload symbols

    uplink_numbers: int  # at which the frame number in an uplink wraps
    # Frame, fields, the number of the announcement in use, and what the source receives.
    pack_uplink: Callable[[int, SourceFields, int, Quality], bytes]
    unpack_uplink: Callable[[bytes, int], tuple[int, SourceFields, int, Quality]]
    # Frame, the method's label, and the fields for each source.
    pack_downlink: Callable[[int, int, list[SourceFields]], bytes]
    unpack_downlink: Callable[[bytes, tuple[int, int]], tuple[int, int, list[SourceFields]]]

    reports_forecasts: bool  # of G, with their correlation
    controls_power: bool  # the headers carry a source's back-off

    mac_bytes: int
    pack_mac: Callable[[MacHeader], bytes]
    unpack_mac: Callable[[bytes], MacHeader | None]
    acknowledged_frames: int  # in a MAC header
    burst_codec: Callable[[Mcs, int, int, int], PacketCodec]  # streams, cells, cells a symbol
    segments: SegmentFormat
    file_digest_bytes: int  # of SHA-256, after a file's last byte

    def __repr__(self) -> str:
        return f"<WireFormat: protocol {self.version}>"
