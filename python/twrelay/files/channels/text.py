"""One matrix as CSV or text, as programs and spreadsheets save it."""

import cmath
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...common.linalg import Matrices
from .cells import Row, Table, split_table
from .entries import is_entry, is_label, is_not_finite, parse_entry

MAX_TEXT_BYTES = 1 << 18  # a 16×16 matrix in UTF-16 takes an eighth of that
_MAX_LINE_BYTES = 1 << 13
_IMAGINARY_HEADING = re.compile(r"(?<![a-z])(im|imag|imaginary|phase|angle)(?![a-z])|^q\d*$", re.I)
_INDEX_HEADING = re.compile(r"|unnamed: 0|index|row|#|rx\b.*|ant(enna)?", re.I)


def read_text(path: Path) -> Matrices:
    with path.open("rb") as file:
        data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES or max(map(len, data.splitlines())) > _MAX_LINE_BYTES:
        raise ValueError(
            "too large for one matrix as text (over 256 KiB, or 8 KiB in a line); "
            "save many realisations as .npz or .mat"
        )
    return parse_text(data)


def parse_text(data: bytes) -> Matrices:
    matrices, errors = [], []
    for table in split_table(data):
        try:
            matrices.append(_matrix(table))
        except ValueError as error:
            errors.append(error)
    if not matrices:
        raise errors[0]
    if len(matrices) > 1:
        raise ValueError(
            "it is ambiguous whether the likes of '1 -2i' are one entry or two; "
            "write 1-2i or 1 - 2i, or separate entries with commas"
        )
    return matrices[0]


def _matrix(table: Table) -> Matrices:
    rows = _data_rows(table)
    _check_decimal_marks(rows)
    values = [[_value(row, cell) for cell in row.cells] for row in rows]
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} entries, but line {rows[0].line} has "
                f"{len(rows[0].cells)}: an entry is missing, or the file is truncated"
            )
    return np.array(values, complex)


def _data_rows(table: Table) -> list[Row]:
    """Without titles, headings, and row names or numbers."""
    rows = [row for row in table.rows if row.cells]
    if not any(re.search(r"\d", cell) or is_entry(cell) for row in rows for cell in row.cells):
        raise ValueError("it holds no numbers")
    last = rows[-1].cells
    titles = 0
    while titles < len(rows) - 1 and _is_title(rows[titles].cells, last):
        titles += 1
    heading = rows[titles - 1].cells if titles else None
    for row in rows[:titles] + table.comments:
        _refuse_split_parts(row, len(last))
    rows = rows[titles:]

    # Empty columns, where the matrix does not start in a sheet's first one.
    indent = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    rows = _without_columns(rows, indent)
    heading = heading and heading[indent:]
    top = rows[0].cells
    if not top[0] and _are_names(top[1:]) and _are_names([row.cells[0] for row in rows[1:]]):
        heading, rows = top, rows[1:]
    elif _counts(top, 0) and _are_pandas_labels("first row", [r.cells for r in rows[1:]]):
        rows = rows[1:]
    return _without_columns(rows, int(_has_row_names(rows, heading)))


def _is_title(cells: list[str], last: list[str]) -> bool:
    """A row that could be data with a mistake in it is not a title, so that it gets an error."""
    filled = [cell for cell in cells if cell]
    if not is_label(filled[0]):
        return all(re.fullmatch(r"[-=_*]{3,}", cell) for cell in filled)
    entries, width = sum(map(is_entry, filled)), sum(map(is_entry, last))
    return entries == 0 or (entries < width and len(filled) != sum(map(bool, last)))


def _refuse_split_parts(row: Row, width: int) -> None:
    if 1 < width <= len(row.cells) <= width + 1:
        for cell in row.cells[1:]:
            if _IMAGINARY_HEADING.search(cell):
                raise ValueError(
                    f"line {row.line}: the heading {cell!r} suggests that each entry is split over "
                    "two columns; write each as one complex number, such as 1+2i"
                )


def _has_row_names(rows: list[Row], heading: list[str] | None) -> bool:
    first, others = [row.cells[0] for row in rows], [row.cells[1:] for row in rows]
    if not all(others):
        return False
    if all(map(is_label, first)):
        return len(rows) > 1 or heading is not None
    numbered = _counts(first, 0) or _counts(first, 1)
    if numbered and heading and len(heading) == len(rows[0].cells):
        if _INDEX_HEADING.fullmatch(heading[0]):
            return True
        if len(rows) > 1 and not any(cell.isdigit() for cells in others for cell in cells):
            raise ValueError(
                f"it is ambiguous whether the column {heading[0]!r} holds row numbers or data; "
                "delete it, or write its entries as 1.0, 2.0 and so on"
            )
    return _counts(first, 0) and _are_pandas_labels("first column", others)


def _are_pandas_labels(what: str, others: Sequence[list[str]]) -> bool:
    """Whether 0, 1, 2 … beside these cells are pandas' labels, which look like data."""
    cells = [cell for row in others for cell in row]
    if any("(" in cell for cell in cells) and all(cell.endswith(("j)", "j")) for cell in cells):
        return True  # pandas would have written the data as 0j, (1+0j) …
    if cells and all(re.fullmatch(r"-?\d+([.,]\d+|([.,]\d+)?e[+-]\d+)", cell) for cell in cells):
        raise ValueError(
            f"it is ambiguous whether the {what}, which counts from 0, holds labels or data; save "
            "with header=False, index=False, or write its entries as 0.0, 1.0 and so on"
        )
    return False


def _are_names(cells: list[str]) -> bool:
    return _counts(cells, 0) or _counts(cells, 1) or (bool(cells) and all(map(is_label, cells)))


def _counts(cells: list[str], start: int) -> bool:
    return bool(cells) and cells == [str(start + i) for i in range(len(cells))]


def _without_columns(rows: list[Row], count: int) -> list[Row]:
    return [Row(row.line, row.cells[count:]) for row in rows]


def _check_decimal_marks(rows: list[Row]) -> None:
    numbers = [cell for row in rows for cell in row.cells if is_entry(cell)]
    point = next((cell for cell in numbers if "." in cell), None)
    comma = next((cell for cell in numbers if "," in cell and parse_entry(cell) is None), None)
    if point and comma:
        raise ValueError(
            f"it is ambiguous: {point!r} has a point and {comma!r} a comma, and one of them may "
            "group thousands; use one decimal mark"
        )


def _value(row: Row, cell: str) -> complex:
    value = parse_entry(cell, decimal_comma=True)
    if value is not None and cmath.isfinite(value):
        return value
    if not cell:
        raise ValueError(f"line {row.line} has an empty cell")
    if value is not None or is_not_finite(cell):
        raise ValueError(f"line {row.line}: {cell[:40]!r} is NaN, infinity or a missing value")
    hint = "write one row a line, without brackets" if re.search(r"[][]", cell) else ""
    raise ValueError(
        f"line {row.line}: {cell[:40]!r} is not a number such as 1+2i; "
        + (hint or "if the line is a note, start it with #")
    )
