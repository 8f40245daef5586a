"""Known data, so that a source on a radio can measure its true errors."""

import struct
import zlib
from typing import Any

import numpy as np

from ..coding.mcs import Mcs, first_mcs, named
from ..frame.observer import Observer
from ..frame.payload import Decoded, Grant, Payload
from ..frame.records import METHOD_LABELS, PayloadHeader, Quality
from ..frame.sequences import FRAME_NUMBERS, known_bytes
from ..phy.ofdm.settings import OfdmSettings
from ..wire.format import PacketCodec
from .adaptation import Adaptation
from .pattern import TestPattern

LOG_VERSION = 1
_MAC_HEADER = struct.Struct(">7sBI")  # a mark, the MCS, and a hash of the seed
_REQUEST_AT = _MAC_HEADER.size  # 1 + the index of the MCS that it asks for, if there is room
_MARK = b"pattern"
_PATTERN_KEY = 5
_STRANGE_HEADERS = 8  # in a row, before they are believed


class PatternMismatch(ValueError):
    """The two sources were started with different test patterns."""


class PatternTraffic(Observer):
    """A source's traffic and its observer: `pattern` gets a row for each frame from the first.

    `sender` is whose pattern to expect: the partner's, or in an echo test the own. Unless the
    pattern `adapts`, `auto` stands for QPSK at rate 1/2, so that frames can be compared.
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
        self._pattern = pattern
        self._seed, self._log = pattern.seed, pattern.add
        self._hash = zlib.crc32(str(pattern.seed).encode())
        self._next: int | None = None
        self._strange = 0
        self._lock_seconds: float | None = None
        self._adaptation = Adaptation(
            settings.mcs_table,
            2 * settings.round_trip,
            settings.frame_seconds,
            settings.subcarriers - settings.phase_pilots,
            lambda each: self._codec(each, 1, settings.payload_cells),
        )
        self.set_rate(mcs, settings.streams[source])

    def set_rate(self, mcs: Mcs | str, streams: int) -> None:
        """Holds from the next burst on."""
        settings, fixed = self._settings, named(mcs, self._settings.mcs_table)
        adapts = self._pattern.adapts and not fixed
        if adapts and settings.wire.mac_bytes <= _REQUEST_AT:
            raise ValueError(f"with protocol {settings.protocol} a test pattern needs a fixed mcs")
        first = self._adaptation.first() if adapts else fixed or first_mcs(settings.mcs_table)
        if streams:  # refuses a burst that is too small
            self._codec(first, streams, settings.payload_cells)
        self._fixed, self.mcs, self.streams = None if adapts else first, first, streams

    @property
    def _adapts(self) -> bool:
        return self._fixed is None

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
        mcs, adaptation = self.mcs, self._adaptation
        if streams:
            mcs = self.mcs = self._fixed or adaptation.choose(frame, grant or Grant(streams))
            codec, self.streams = self._codec(mcs, streams, cells), streams
            labels = codec.encode(self._packets(codec, self._source, frame), self._source)
        table, request = self._settings.mcs_table, adaptation.judge.request
        mac = _MAC_HEADER.pack(_MARK, table.index(mcs), self._hash)
        if not self._adapts:
            return Payload(PayloadHeader(streams, mcs.bits_per_symbol, mac), labels)
        mac += bytes([table.index(request) + 1 if request else 0])
        header = PayloadHeader(streams, mcs.bits_per_symbol, mac)
        return Payload(header, labels, Quality(True, adaptation.judge.sinr_db))

    def deliver(self, decoded: Decoded) -> None:
        mark, _, seed_hash = _MAC_HEADER.unpack_from(decoded.header.mac)
        self._strange = 0 if (mark, seed_hash) == (_MARK, self._hash) else self._strange + 1
        if self._strange >= _STRANGE_HEADERS:
            theirs = "another test pattern" if mark == _MARK else "no test pattern"
            raise PatternMismatch(
                f"the partner sends {theirs}: give both sources --test-pattern {self._seed}"
            )
        table, request = self._settings.mcs_table, decoded.header.mac[_REQUEST_AT:][:1]
        if not self._strange and request and 0 < request[0] <= len(table):
            measured_in = decoded.frame - self._settings.round_trip
            self._adaptation.follower.receive(table[request[0] - 1], measured_in)

    def received(self, source: int, frame: int, decoded: Decoded | None) -> None:
        if not decoded or not decoded.header.streams or self._strange:
            return
        step, stamp = len(self._settings.slots), self._stamp(decoded)
        # Beyond this many, the relay has restarted and numbers its frames afresh.
        if self._next is not None and frame - self._next < FRAME_NUMBERS // 16:
            for lost in range(self._next, frame, step):
                ago = (frame - lost) * self._settings.frame_seconds
                times = {
                    key: stamp[key] and round(stamp[key] - ago, 6) for key in ("time", "seconds")
                }
                self._log(
                    {"version": LOG_VERSION, "frame": lost, "lost": True}
                    | _UNKNOWN
                    | stamp
                    | times
                    | {"snr_db": None}
                )
        self._next = frame + step
        table = self._settings.wire.mcs_table
        mcs = table[_MAC_HEADER.unpack_from(decoded.header.mac)[1] % len(table)]
        if mcs.bits_per_symbol == decoded.header.bits_per_symbol:  # as any source sends it
            self._log(
                {"version": LOG_VERSION, "frame": frame, "lost": False}
                | self._errors(decoded, mcs)
                | stamp
            )

    def _errors(self, decoded: Decoded, mcs: Mcs) -> dict[str, Any]:
        settings, codec = self._settings, self._codec(mcs, *decoded.estimates.shape)
        packets = self._packets(codec, self._sender, decoded.frame)
        mse, bit_errors, bits = decoded.errors(codec.encode(packets, self._sender))
        found = codec.decode(decoded.unbiased(), decoded.sinr, self._sender, codec.blocks)
        arrived = [one == other for one, other in zip(found, packets, strict=True)]
        if self._adapts:
            self._adaptation.observe(decoded, mcs, arrived, codec.blocks)
        delivered = sum(arrived) * settings.wire.segments.room(codec.capacity)
        return {
            "method": METHOD_LABELS[decoded.method],
            "mse": mse,
            "predicted_mse": float(decoded.mse.mean(axis=1).sum()),
            "ber": bit_errors / bits,
            "packet_loss": 1 - sum(arrived) / codec.blocks,
            "mcs": str(mcs),
            "streams": decoded.header.streams,
            "bits": bits,
            "bit_errors": bit_errors,
            "bytes": delivered,
            "goodput": 8 * delivered / settings.frame_samples / len(settings.slots),
        }

    def _stamp(self, decoded: Decoded) -> dict[str, Any]:
        """When it came, and how. All of that is in a recording, so a replay gives the same."""
        downlink = decoded.downlink
        context = downlink.tx_context if downlink else None
        seconds = round(context.now / context.rate, 6) if context else 0.0
        rx_gain, tx_gain = context.gains if context else (None, None)
        self._lock_seconds = seconds if self._lock_seconds is None else self._lock_seconds
        return {
            "time": (started := self._pattern.started) and round(started + seconds, 6),
            "seconds": seconds,
            "lock_seconds": self._lock_seconds,
            "rx_gain": rx_gain,
            "tx_gain": tx_gain,
            "snr_db": downlink and downlink.snr_db,
        }

    def close(self) -> None:
        self._pattern.close()


_UNKNOWN = {
    **dict.fromkeys(("method", "mse", "predicted_mse", "ber", "mcs", "streams")),
    "packet_loss": 1.0,
    **dict.fromkeys(("bits", "bit_errors", "bytes", "goodput"), 0),
}
