"""What a byte stream may carry: a file, random data that is checked, PDUs or a user's bytes."""

from enum import IntEnum
from typing import Protocol

import numpy as np

from ..frame.sequences import known_bytes


class Kind(IntEnum):
    FILE = 1  # its parameter is its size
    RANDOM = 2  # its parameter is its seed
    PDUS = 3  # see pdus.py; its parameter is 0
    STREAM = 4  # see byte_stream.py; its parameter is 0


_NAMES: dict[int, str] = {Kind.FILE: "a file", Kind.RANDOM: "random data"}
_PORTS: dict[int | None, tuple[str, str]] = {
    Kind.PDUS: ("PDUs", "give --tun, or PDU ports, to both sources or to neither"),
    Kind.STREAM: ("a byte stream", "let both sources carry one, or neither"),
}


def mismatch(source: int, own_kind: int | None, partner_kind: int) -> str | None:
    """For the user of `source`, 0 or 1, if only one of the two carries PDUs or a byte stream.

    `own_kind` is None if it carries neither.
    """
    own, partner = f"source{source + 1}", f"source{2 - source}"
    if own_kind == partner_kind:
        return None
    if partner_kind in _PORTS:
        what, advice = _PORTS[partner_kind]
        return f"{partner} carries {what} and {own} does not, so both discard what comes: {advice}"
    if own_kind not in _PORTS:
        return None
    (what, advice), sent = _PORTS[own_kind], _NAMES.get(partner_kind, "data of an unknown kind")
    return f"{own} carries {what} but {partner} sends {sent}, so both discard what comes: {advice}"


class ByteSource(Protocol):
    kind: int

    def start(self) -> int:
        """Begins a stream, and again after each restart; returns the sink's 64-bit parameter."""

    def read(self, limit: int) -> bytes:
        """At most `limit` bytes, or none if there are none just now. It must not wait."""

    def close(self) -> None:
        """The flowgraph has stopped. If that was for `lock()`, more calls follow."""


class ByteSink(Protocol):
    kind: int

    def start(self, parameter: int) -> None:
        """A stream begins. Any earlier one has been cut off, wherever it was."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class RandomSource:
    kind: int = Kind.RANDOM
    _CHUNK = 1 << 16

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.start()

    def start(self) -> int:
        self._chunks = 0
        self._ready = bytearray()
        return self._seed

    def read(self, limit: int) -> bytes:
        while len(self._ready) < limit:
            self._ready += known_bytes(self._CHUNK, 4, self._seed, self._chunks).data
            self._chunks += 1
        data = bytes(self._ready[:limit])
        del self._ready[:limit]
        return data

    def close(self) -> None:
        pass


class RandomCheck:
    kind: int = Kind.RANDOM

    def __init__(self) -> None:
        self.wrong = 0
        self.start(0)

    def start(self, parameter: int) -> None:
        self._expected = RandomSource(parameter)

    def write(self, data: bytes) -> None:
        expected = self._expected.read(len(data))
        if data != expected:
            differ = np.frombuffer(data, np.uint8) != np.frombuffer(expected, np.uint8)
            self.wrong += int(differ.sum())

    def close(self) -> None:
        pass
