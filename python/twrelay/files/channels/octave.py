"""Octave's text format, which its `save` writes by default, whatever the file's extension."""

import math
import re
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .variables import Listing, Stored, check_shapes, check_unpacked, listing

SIGNATURE = re.compile(rb"^[#%] name: \S+\s+[#%] type: ", re.MULTILINE)
_KEYWORD = re.compile(rb"[#%] (\w+): (.*?)\s*")
_NUMERIC = re.compile(r"(float |u?int\d+ )?(complex )?(diagonal )?(matrix|scalar)|(double_)?range")
_PUNCTUATION = bytes.maketrans(b"(,)", b"   ")
_BLOCK_BYTES = 1 << 20


@dataclass
class _Section:
    """One variable's keywords, and where in the file its numbers are."""

    name: str
    keywords: dict[str, str] = field(default_factory=dict)
    dimensions: bytes = b""
    start: int = 0
    end: int = 0

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "unknown").removeprefix("global ")

    @property
    def shape(self) -> tuple[int, ...]:
        if self.dimensions:
            return tuple(map(int, self.dimensions.split()))
        return int(self.keywords.get("rows", 1)), int(self.keywords.get("columns", 1))


def list_octave(file: IO[bytes]) -> Listing:
    check_unpacked(file.seek(0, 2))
    file.seek(0)
    return listing((each.name, _stored(file, each)) for each in _top_level_sections(file))


def _stored(file: IO[bytes], section: _Section) -> Stored:
    if section.kind.endswith(("cell", "struct")):
        return Stored(f"{section.kind} as text; save it with -v7")
    if not _NUMERIC.fullmatch(section.kind):
        return Stored(section.kind)
    return Stored("numeric", section.shape, partial(_values, file, section), "matlab")


def expand_range(base: float, limit: float, increment: float) -> NDArray[Any]:
    """base:increment:limit, as a row."""
    count = max(0, math.floor((limit - base) / increment + 1e-9) + 1)
    check_shapes([(count,)])
    return base + increment * np.arange(count)[None]


def _top_level_sections(file: IO[bytes]) -> list[_Section]:
    sections, section = [], _Section("")
    fields_to_come = 0  # a struct's fields look just like variables
    for line in file:
        if not line.startswith((b"#", b"%")):
            continue
        if found := _KEYWORD.fullmatch(line):
            keyword, value = (part.decode("latin-1") for part in found.groups())
            if keyword == "name":
                section.end = file.tell() - len(line)
                section = _Section(value)
                if value != "<cell-element>":
                    if fields_to_come:
                        fields_to_come -= 1
                    else:
                        sections.append(section)
            elif keyword == "ndims":
                section.dimensions = file.readline()
            elif keyword == "length" and section.kind.endswith("string"):
                file.seek(max(0, int(value)), 1)
            elif keyword == "length":
                fields_to_come += int(value)
            section.keywords[keyword] = value
        section.start = file.tell()
    section.end = file.tell()
    _check_ending(file, section)
    return sections


def _check_ending(file: IO[bytes], last: _Section) -> None:
    """A file cut after h2 would otherwise pass for one without g1 and g2."""
    file.seek(max(0, last.end - 64))
    ending = file.read().translate(None, b" \t\r")
    if ending.endswith(b"\n\n"):  # as Octave ends each variable
        return
    if not ending.endswith(b"\n") or not _NUMERIC.fullmatch(last.kind):
        raise ValueError("truncated: it ends inside a variable")
    _values(file, last)


def _values(file: IO[bytes], section: _Section) -> NDArray[Any]:
    kind, shape = section.kind, section.shape
    numbers = _numbers(file, section)
    entries = 3 if "range" in kind else min(shape) if "diagonal" in kind else math.prod(shape)
    expected = entries * (2 if "complex" in kind else 1)
    if len(numbers) != expected:
        raise ValueError(
            f"truncated or damaged: {section.name} has {len(numbers)} numbers, not {expected}"
        )
    if "range" in kind:
        return expand_range(*numbers)
    values = numbers.view(complex) if "complex" in kind else numbers
    if "diagonal" in kind:
        matrix = np.zeros(shape, values.dtype)
        np.fill_diagonal(matrix, values)
        return matrix
    return values.reshape(shape, order="F" if section.dimensions else "C")


def _numbers(file: IO[bytes], section: _Section) -> NDArray[Any]:
    file.seek(section.start)
    blocks = [np.empty(0)]
    while (left := section.end - file.tell()) > 0:
        text = file.read(min(left, _BLOCK_BYTES))
        if left > _BLOCK_BYTES and not text.endswith(b"\n"):
            text += file.readline()
        words = text.translate(_PUNCTUATION).replace(b"NA", b"NaN").split()
        try:
            blocks.append(np.fromiter(map(float, words), float, len(words)))
        except ValueError as error:
            raise ValueError(
                f"{section.name} holds something that is no number ({error})"
            ) from None
    return np.concatenate(blocks)
