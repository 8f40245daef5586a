"""Splits a text file into rows of cells, and works out its separator."""

import codecs
import csv
import re
from dataclasses import dataclass

from .entries import is_entry, is_label, is_not_finite

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins like UTF-16's
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = str.maketrans("−–‐‑“”", '----""', "\ufeff\u200b\x1a")
_QUOTED_OR_BRACKETED = re.compile(r'"[^"]*"|\([^()]*\)')
# A space ends a cell unless it is inside quotes or parentheses, or follows a sign, as in 1 + 2i.
_SPACED_CELL = re.compile(r'(?:"[^"]*"|\([^()]*\)|(?: +)?[+-] +|[^ ])+')
_SIGNED_IMAGINARY = re.compile(r"(?<=[\d.]) +(?=[+-][\d.,eE+-]*[ijIJ])")
_SPACES = " "


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    comments: list[Row]


def split_table(data: bytes) -> list[Table]:
    """The ways to read the file: one, or two if `1 -2i` may be one entry or two."""
    lines, comments, declared = {}, [], None
    for number, line in enumerate(re.split(r"\r\n|\r|\n", _decode(data)), 1):
        if found := re.fullmatch(r'"?sep=(.)"?[,;\s]*', line):  # Excel's hint
            declared = found[1]
        elif line.lstrip(' "').startswith(("#", "%", "//")) and not _starts_with_error(line):
            comments.append(Row(number, re.findall(r"[^\s,;#%]+", line)))
        elif line.strip(' \t,;|"'):
            lines[number] = re.sub(r"(?<=[^\s,;]) +[#%] .*", "", line)
    if not lines:
        raise ValueError("it holds no numbers")
    separator = declared or _separator(lines)
    readings = [lines]
    if separator == _SPACES:
        joined = {number: _SIGNED_IMAGINARY.sub("", line) for number, line in lines.items()}
        readings += [joined] * (joined != lines)
    return [
        Table([Row(number, _split(line, separator)) for number, line in each.items()], comments)
        for each in readings
    ]


def _decode(data: bytes) -> str:
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    if not encoding and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError("it is truncated, or not a text file") from None
        text = data.decode("cp1252", "replace")
    if re.search(r"[\x00-\x08]", text):
        raise ValueError("it is not a text file, nor .npy, .npz or .mat")
    # A no-break space before three digits groups thousands, so it must not split the number.
    text = re.sub(r"(?<=\d)[\xa0\u2009\u202f](?=\d{3})", "_", text.translate(_LOOKALIKES))
    return re.sub(r"[^\S\t\r\n]", " ", text)


def _starts_with_error(line: str) -> bool:
    """A spreadsheet's #DIV/0! is data, not a comment."""
    return is_not_finite(_first_word(line))


def _first_word(line: str) -> str:
    return re.split(r"[\s,;|]", line.replace('"', "").lstrip(" \t,;|"))[0]


def _separator(lines: dict[int, str]) -> str:
    """Judged by the lines of data alone, since a title may hold any punctuation."""
    data = {
        number: line for number, line in lines.items() if not is_label(_first_word(line))
    } or dict([max(lines.items())])
    bare = [_QUOTED_OR_BRACKETED.sub("0", line).rstrip("; \t") for line in data.values()]
    for separator in ";|":
        if any(separator in line for line in bare):
            return separator
    spacing = "\t" if any("\t" in line.strip() for line in bare) else _SPACES
    if spacing == "\t" and not _all_fit(data, "\t") and _all_fit(data, _SPACES):
        spacing = _SPACES
    if not any("," in line for line in bare):
        return spacing
    if not _all_fit(data, spacing):
        return ","
    if not _all_fit(data, ","):
        return spacing
    for number, line in data.items():
        # Both fit. 1,0 and 3,4 are what CSV looks like; 0,707 and 1,05 are not.
        if re.search(r"\d,(0\d|\d{3})|\d,\d+ *;", line):
            raise ValueError(
                f"line {number}: {line.strip()[:40]!r} is ambiguous, since its comma may be a "
                "decimal comma; write decimal points, or put a space after each separating comma"
            )
    return ","


def _all_fit(lines: dict[int, str], separator: str) -> bool:
    cells = (cell for line in lines.values() for cell in _split(line, separator))
    return all(not cell or is_entry(cell) or cell[0].isalpha() for cell in cells)


def _split(line: str, separator: str) -> list[str]:
    line = line.rstrip("; \t")
    if separator == _SPACES:
        cells = _SPACED_CELL.findall(line.replace("\t", " "))
    else:
        if separator == "," and '"' not in line:
            line = re.sub(r"\([^(),]*,[^(),]*\)", r'"\g<0>"', line)
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    # Spreadsheets keep 1+2i from being a formula with an apostrophe, or as ="1+2i".
    cells = [cell.strip().removeprefix('="').strip("\"' \t") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
