"""Octave's text format, which its `save` writes by default, whatever the file's extension."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .variables import Variable, check_shapes, check_unpacked, choose, not_numbers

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


def read_octave(path: Path, wanted: Sequence[str]) -> dict[str, Variable]:
    check_unpacked(path.stat().st_size)
    with path.open("rb") as file:
        sections = _top_level_sections(file)
        by_name = {section.name: section for section in sections}
        chosen = choose([section.name for section in sections], wanted)
        check_shapes(by_name[stored].shape for stored in chosen.values())
        return {
            name: Variable(_values(file, by_name[stored]), matlab_order=True)
            for name, stored in chosen.items()
        }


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
    if not _NUMERIC.fullmatch(kind):
        raise not_numbers(section.name, kind)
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
