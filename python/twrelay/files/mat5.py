"""Reads the arrays, cells and structs of a MAT-file of version 5 to 7.

SciPy's reader crashes the process on a damaged type code, and does not notice a file that ends
inside a variable that it skips.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

_HEADER_BYTES = 128
_BLOCK_BYTES = 1 << 20
_COMPRESSED = 15
_DEEPEST = 32
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_CLASSES = {1: "cell", 2: "struct", 4: "char", 5: "sparse"} | dict.fromkeys(range(6, 16), "numeric")
_OPAQUE_CLASS = 17  # string, table and the like, which have no dimensions
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str  # "numeric", or what else it is
    shape: tuple[int, ...]
    is_complex: bool
    unpacked_bytes: int
    position: int


@dataclass(frozen=True)
class Member:
    """A cell or a field."""

    entry: Entry
    content: Any  # as `read_entry` gives it; None for a kind that is not read


def list_entries(file: IO[bytes]) -> list[Entry]:
    """Reads only each variable's header."""
    size = file.seek(0, 2)
    entries, position = [], _HEADER_BYTES
    while position < size:
        element = _Element(file, position)
        if element.end > size:
            raise ValueError(f"truncated: it lacks at least {element.end - size:,} bytes")
        entries.append(element.entry())
        position = element.end
    if size < _HEADER_BYTES:
        raise ValueError("truncated: it ends inside its header")
    return [entry for entry in entries if entry.name]


def read_entry(file: IO[bytes], entry: Entry) -> Any:
    """A numeric entry's values, with MATLAB's axes.

    For a cell array it is a list of `Member`, and for a struct array a list of dicts of them.
    """
    element = _Element(file, entry.position)
    content = element.content(element.entry())
    element.finish()
    return content


class _Element:
    """One variable: a run of tagged fields, which may be compressed."""

    def __init__(self, file: IO[bytes], position: int) -> None:
        file.seek(_HEADER_BYTES - 2)
        mark = file.read(2)
        self._order = "<" if mark == b"IM" else ">"
        file.seek(position)
        tag = file.read(8)
        if mark not in (b"IM", b"MI") or len(tag) < 8:
            raise ValueError("truncated, or not a MAT-file of version 5 to 7")
        kind, self._length = struct.unpack(self._order + "2I", tag)
        self._file, self._position, self._padding = file, position, 0
        self._taken = 0  # unpacked bytes
        self.end = position + 8 + self._length
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None

    def entry(self) -> Entry:
        if self._inflater:
            _, self._length = struct.unpack(self._order + "2I", self._read(8))
        return self._header()

    def content(self, entry: Entry, depth: int = 0) -> Any:
        count = math.prod(entry.shape)
        if entry.kind == "numeric":
            values = self.numbers(count)
            if entry.is_complex:
                values = values.astype(complex)
                values.imag = self.numbers(count)
            return values.reshape(entry.shape, order="F")
        if entry.kind == "cell":
            return [self._member(depth) for _ in range(count)]
        if entry.kind != "struct":
            return None
        width, packed = max(int(self.numbers(1)[0]), 1), self._field(_BLOCK_BYTES)[1]
        names = [
            packed[at : at + width].split(b"\0")[0].decode("latin-1")
            for at in range(0, len(packed), width)
        ]
        count = count if names else min(count, 1)
        return [{name: self._member(depth) for name in names} for _ in range(count)]

    def _member(self, depth: int) -> Member:
        _, length = struct.unpack(self._order + "2I", self._read(self._padding + 8)[-8:])
        self._padding, end = 0, self._taken + length
        if depth > _DEEPEST or end > self._length + 8:
            raise ValueError("damaged, or its cells and structs are nested too deeply")
        entry = self._header() if length else Entry("", "empty", (0, 0), False, 0, 0)
        member = Member(entry, self.content(entry, depth + 1))
        self._read(end - self._taken)
        self._padding = 0
        return member

    def _header(self) -> Entry:
        flags = int(self.numbers(2)[0])
        kind = "logical" if flags & _LOGICAL_FLAG else _CLASSES.get(flags & 0xFF, "object")
        shape: tuple[int, ...] = ()
        if flags & 0xFF != _OPAQUE_CLASS:
            shape = tuple(np.frombuffer(self._field(4096)[1], self._order + "u4").tolist())
        name = self._field(4096)[1].decode("latin-1")
        return Entry(name, kind, shape, bool(flags & _COMPLEX_FLAG), self._length, self._position)

    def numbers(self, count: int) -> NDArray[Any]:
        code, data = self._field(8 * count)
        if code not in _NUMBER_TYPES or len(data) != count * int(_NUMBER_TYPES[code][1]):
            raise ValueError("damaged: a variable's data does not fit its header")
        return np.frombuffer(data, self._order + _NUMBER_TYPES[code])

    def finish(self) -> None:
        """Reaching the end of compressed data checks its checksum."""
        if self._inflater:
            for _ in self._blocks(16):
                pass
            if not self._inflater.eof:
                raise ValueError("damaged: a variable's data does not fit its header")

    def _field(self, most_bytes: int) -> tuple[int, bytearray]:
        tag = self._read(self._padding + 8)[-8:]
        code, length = struct.unpack(self._order + "2I", tag)
        if code >> 16:  # up to four bytes of data share the tag
            self._padding = 0
            return code & 0xFFFF, tag[4 : 4 + (code >> 16)]
        if length > most_bytes:
            raise ValueError("damaged: a variable's data does not fit its header")
        self._padding = -length % 8
        return code, self._read(length)

    def _read(self, count: int) -> bytearray:
        data = bytearray()
        for block in self._blocks(count):
            data += block
        if len(data) < count:
            raise ValueError("truncated or damaged: a variable ends early")
        self._taken += len(data)
        return data

    def _blocks(self, count: int) -> Iterator[bytes]:
        while count > 0 and not (self._inflater and self._inflater.eof):
            wanted, left = min(count, _BLOCK_BYTES), self.end - self._file.tell()
            if self._inflater:
                packed = self._inflater.unconsumed_tail or self._file.read(min(left, 1 << 16))
                block = self._inflater.decompress(packed, wanted)
            else:
                packed = block = self._file.read(min(left, wanted))
            if not packed and not block:
                return
            count -= len(block)
            yield block
