"""Uncoded QPSK traffic, as in the paper: random data, or a file that arrives with its errors."""

import struct

import numpy as np

from ..coding.modulation import QPSK, constellation
from ..frame.payload import Decoded, Grant, Payload
from ..frame.records import PayloadHeader
from ..frame.sequences import known_bytes, scrambler
from .files import Files

_MAC_HEADER = struct.Struct(
    ">?QQI"
)  # whether it is a file; its size; this burst's offset and byte count


class UncodedTraffic:
    """Nothing is sent twice, so a lost frame leaves zeros in the received file."""

    def __init__(self, source: int, streams: int, cells: int, seed: int, files: Files) -> None:
        self._source = source
        self._shape = (streams, cells)
        self._capacity = streams * cells * QPSK // 8
        self._seed = seed
        self._input, self._output = files.source, files.sink
        self.size = self._input.size if self._input else 0
        if self.size and not self._capacity:
            raise ValueError(f"source {source + 1} has no stream to send {self._input} on")
        self._offset = 0
        self.frames_needed = -(-self.size // max(self._capacity, 1))
        self.received_bytes = 0
        self._partner_offset: int | None = None
        self.last_frame: int | None = None if self.size else -1  # that carried part of the file

    def next_payload(self, frame: int, ready: bool, grant: Grant | None = None) -> Payload:
        bit_count = self._shape[0] * self._shape[1] * QPSK
        data = known_bytes(self._capacity + 1, 3, self._seed, self._source, frame).copy()
        chunk = self._read(frame) if ready else b""
        data[: len(chunk)] = np.frombuffer(chunk, np.uint8)
        mac = _MAC_HEADER.pack(bool(self._input), self.size, self._offset, len(chunk))
        self._offset += len(chunk)
        bits = np.unpackbits(data ^ scrambler(len(data), self._source, frame), count=bit_count)
        labels = constellation(QPSK).to_labels(bits).reshape(self._shape)
        return Payload(PayloadHeader(self._shape[0], QPSK, mac), labels)

    def _read(self, frame: int) -> bytes:
        wanted = min(self._capacity, self.size - self._offset)
        if not self._input or not wanted:
            return b""
        chunk = self._input.read(wanted)
        if self._offset + wanted == self.size:
            self.last_frame = frame
        return chunk

    def deliver(self, decoded: Decoded) -> None:
        is_file, size, offset, count = _MAC_HEADER.unpack(decoded.header.mac)
        self.received_bytes += count
        if not (self._output and is_file):
            return
        if self._partner_offset is None:
            self._output.start(size)
            self._output.reserve()
        if lost := offset - (self._partner_offset or 0):
            self._output.skip(lost)
        self._partner_offset = offset + count
        if count:
            points = constellation(QPSK)
            data = np.packbits(points.to_bits(points.decide(decoded.estimates)))[:count]
            self._output.write((data ^ scrambler(count, 1 - self._source, decoded.frame)).tobytes())

    def close(self) -> None:
        for file in (self._input, self._output):
            if file:
                file.close()
