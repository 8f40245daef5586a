"""Uncoded QPSK traffic, as in the paper: random data, or a file that arrives with its errors."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .modulation import QPSK, constellation
from .records import PayloadHeader
from .sequences import known_bytes, scrambler
from .traffic import Decoded, Grant, Payload

_NOTE = struct.Struct(">QQI")  # the file's size; this burst's offset in it, and byte count


class UncodedTraffic:
    """Nothing is sent twice, so a lost frame leaves zeros in the received file."""

    def __init__(
        self,
        source: int,
        streams: int,
        cells: int,
        seed: int,
        send: Path | None,
        receive: Path | None,
    ) -> None:
        self._source = source
        self._shape = (streams, cells)
        self._capacity = streams * cells * QPSK // 8
        self._seed = seed
        self.size = send.stat().st_size if send else 0
        if self.size and not self._capacity:
            raise ValueError(f"source {source + 1} has no stream to send {send} on")
        self._input: BinaryIO | None = send.open("rb") if send else None
        self._output: BinaryIO | None = receive.open("wb") if receive else None
        self._offset = 0
        self.frames_needed = -(-self.size // max(self._capacity, 1))
        self.received_bytes = 0
        self._partner_size = 0
        self.last_frame: int | None = None if self.size else -1  # that carried part of the file

    def next_payload(self, frame: int, ready: bool, grant: Grant | None = None) -> Payload:
        bit_count = self._shape[0] * self._shape[1] * QPSK
        data = known_bytes(self._capacity + 1, 3, self._seed, self._source, frame).copy()
        chunk = self._read(frame) if ready else b""
        data[: len(chunk)] = np.frombuffer(chunk, np.uint8)
        note = _NOTE.pack(self.size, self._offset, len(chunk))
        self._offset += len(chunk)
        bits = np.unpackbits(data ^ scrambler(len(data), self._source, frame), count=bit_count)
        labels = constellation(QPSK).to_labels(bits).reshape(self._shape)
        return Payload(PayloadHeader(self._shape[0], QPSK, note), labels)

    def _read(self, frame: int) -> bytes:
        wanted = min(self._capacity, self.size - self._offset)
        if not self._input or not wanted:
            return b""
        chunk = self._input.read(wanted)
        if len(chunk) < wanted:
            raise OSError(f"{self._input.name} shrank while it was being sent")
        if self._offset + wanted == self.size:
            self.last_frame = frame
        return chunk

    def deliver(self, decoded: Decoded) -> None:
        size, offset, count = _NOTE.unpack(decoded.header.note)
        self.received_bytes += count
        if not self._output:
            return
        if size != self._partner_size:  # at full length from the start, since frames may be lost
            self._partner_size = self._output.truncate(size)
        if count:
            points = constellation(QPSK)
            data = np.packbits(points.to_bits(points.decide(decoded.estimates)))[:count]
            self._output.seek(offset)
            self._output.write((data ^ scrambler(count, 1 - self._source, decoded.frame)).data)

    def close(self) -> None:
        for file in (self._input, self._output):
            if file:
                file.close()
