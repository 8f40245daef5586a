"""Known data, so that a source on a radio can measure its true errors."""

import struct
import zlib

import numpy as np

from ..coding.mcs import Mcs, first_mcs, named
from ..frame.observer import Observer
from ..frame.payload import Decoded, Grant, Payload
from ..frame.records import METHOD_LABELS, PayloadHeader
from ..frame.sequences import FRAME_NUMBERS, known_bytes
from ..phy.ofdm.settings import OfdmSettings
from ..wire.format import PacketCodec
from .pattern import TestPattern

LOG_VERSION = 1
_MAC_HEADER = struct.Struct(">7sBI")  # a mark, the MCS, and a hash of the seed
_MARK = b"pattern"
_PATTERN_KEY = 5
_STRANGE_HEADERS = 8  # in a row, before they are believed


class PatternMismatch(ValueError):
    """The two sources were started with different test patterns."""


class PatternTraffic(Observer):
    """A source's traffic and its observer: `pattern` gets a row for each frame from the first.

    `sender` is whose pattern to expect: the partner's, or in an echo test the own. Nothing adapts,
    so that frames can be compared: `auto` stands for QPSK at rate 1/2.
    """

    def __init__(
        self,
        settings: OfdmSettings,
        source: int,
        sender: int,
        mcs: str,
        pattern: TestPattern,
    ) -> None:
        self._settings, self._source, self._sender = settings, source, sender
        self._mcs, self._pattern = (
            named(mcs, settings.mcs_table) or first_mcs(settings.mcs_table),
            pattern,
        )
        self._seed, self._log = pattern.seed, pattern.add
        self._hash = zlib.crc32(str(pattern.seed).encode())
        self._next: int | None = None
        self._strange = 0
        if streams := settings.streams[source]:  # refuses a burst that is too small
            self._codec(self._mcs, streams, settings.payload_cells)

    def _codec(self, mcs: Mcs, streams: int, cells: int) -> PacketCodec:
        settings = self._settings
        per_symbol = settings.subcarriers - settings.phase_pilots
        return settings.wire.burst_codec(mcs, streams, cells, per_symbol)

    def _packets(self, codec: PacketCodec, source: int, frame: int) -> list[bytes]:
        key = _PATTERN_KEY, self._seed, source, frame % FRAME_NUMBERS
        data = known_bytes(codec.blocks * codec.capacity, *key)
        return [packet.tobytes() for packet in data.reshape(codec.blocks, -1)]

    def next_payload(self, frame: int, ready: bool, grant: Grant | None = None) -> Payload:
        streams = grant.streams if grant else self._settings.streams[self._source]
        cells = (grant and grant.cells) or self._settings.payload_cells
        labels = np.zeros((0, cells), np.uint8)
        if streams:
            codec = self._codec(self._mcs, streams, cells)
            labels = codec.encode(self._packets(codec, self._source, frame), self._source)
        mac = _MAC_HEADER.pack(_MARK, self._settings.wire.mcs_table.index(self._mcs), self._hash)
        return Payload(PayloadHeader(streams, self._mcs.bits_per_symbol, mac), labels)

    def deliver(self, decoded: Decoded) -> None:
        mark, _, seed_hash = _MAC_HEADER.unpack_from(decoded.header.mac)
        self._strange = 0 if (mark, seed_hash) == (_MARK, self._hash) else self._strange + 1
        if self._strange >= _STRANGE_HEADERS:
            theirs = "another test pattern" if mark == _MARK else "no test pattern"
            raise PatternMismatch(
                f"the partner sends {theirs}: give both sources --test-pattern {self._seed}"
            )

    def received(self, source: int, frame: int, decoded: Decoded | None) -> None:
        if not decoded or not decoded.header.streams or self._strange:
            return
        step = len(self._settings.slots)
        # Beyond this many, the relay has restarted and numbers its frames afresh.
        if self._next is not None and frame - self._next < FRAME_NUMBERS // 16:
            for lost in range(self._next, frame, step):
                self._log({"version": LOG_VERSION, "frame": lost, "lost": True, **_UNKNOWN})
        self._next = frame + step
        table = self._settings.wire.mcs_table
        mcs = table[_MAC_HEADER.unpack_from(decoded.header.mac)[1] % len(table)]
        if mcs.bits_per_symbol != decoded.header.bits_per_symbol:  # no source sends that
            return
        codec = self._codec(mcs, *decoded.estimates.shape)
        packets = self._packets(codec, self._sender, frame)
        mse, bit_errors, bits = decoded.errors(codec.encode(packets, self._sender))
        found = codec.decode(decoded.unbiased(), decoded.sinr, self._sender, codec.blocks)
        good = sum(one == other for one, other in zip(found, packets, strict=True))
        self._log(
            {
                "version": LOG_VERSION,
                "frame": frame,
                "lost": False,
                "method": METHOD_LABELS[decoded.method],
                "mse": mse,
                "predicted_mse": float(decoded.mse.mean(axis=1).sum()),
                "ber": bit_errors / bits,
                "packet_loss": 1 - good / codec.blocks,
            }
        )

    def close(self) -> None:
        self._pattern.close()


_UNKNOWN = {"method": None, "mse": None, "predicted_mse": None, "ber": None, "packet_loss": 1.0}
