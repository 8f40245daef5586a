"""Finds one array in a file's variables, by a text such as run.H[0:13] or site/a."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .variables import Listing, Stored, check_shapes

_FOLDERS = ("struct", "group")
_DEEPEST = 8


def contents(variables: Listing, prefix: str = "", depth: int = 0) -> Iterator[dict[str, Any]]:
    """The name, kind and shape of everything that can be picked, as `pick` would give it."""
    for name, stored in variables.items():
        cells: tuple[int, ...] = ()
        while stored.kind == "cell" and len(cells) < _DEEPEST and (inner := stored.read()):
            cells, stored = (*cells, len(inner)), inner[0]
        if stored.kind in _FOLDERS and depth < _DEEPEST:
            within = f"{prefix}{name}{'/' if stored.kind == 'group' else '.'}"
            for each in contents(stored.read(), within, depth + 1):
                yield each | {"shape": [*cells, *each["shape"]]}
        else:
            kind = f"cells, {stored.kind}" if cells else stored.kind
            yield {"name": prefix + name, "kind": kind, "shape": [*cells, *map(int, stored.shape)]}


def split_index(spec: str) -> tuple[str, tuple[Any, ...]]:
    """The name, and a NumPy index of whole numbers, slices and an ellipsis."""
    if not (found := re.fullmatch(r"([^[\]]*)(?:\[([^[\]]+)\])?", spec.strip())):
        raise ValueError(f"{spec!r} must be a name with one index at most, such as run.H[0:13]")
    index: list[Any] = []
    for part in found[2].rstrip(", ").split(",") if found[2] else ():
        try:
            if part.strip() == "...":
                index.append(...)
            elif ":" in part:
                index.append(slice(*(int(end) if end.strip() else None for end in part.split(":"))))
            else:
                index.append(int(part))
        except (ValueError, TypeError):
            raise ValueError(f"{spec!r}: an index holds whole numbers, slices and ...") from None
    return found[1].strip(), tuple(index)


def pick(variables: Listing, name: str, index: tuple[Any, ...]) -> tuple[NDArray[Any], bool]:
    """The array, and whether MATLAB may have dropped its last axes. Cells are the first axis."""
    stored = Stored("group", (), lambda: variables)
    for field in (
        [name] if name in variables else re.split("/" if "/" in name else r"\.", name.strip("/"))
    ):
        stored = _field(stored, field)
    try:
        return _stacked(name, stored, index), stored.order == "matlab"
    except IndexError as error:
        raise ValueError(f"the index does not fit {name}: {error}") from None


def _field(stored: Stored, name: str) -> Stored:
    if stored.kind == "cell":
        return replace(stored, read=lambda: [_field(cell, name) for cell in stored.read()])
    members = stored.read() if stored.kind in _FOLDERS else {}
    names = ", ".join(list(members)[:12]) + ", …" * (len(members) > 12)
    fault = stored.fault or f"it has no {name!r}" + (f", but {names}" if names else "")
    return members.get(name, Stored("missing", fault=fault))


def _stacked(name: str, stored: Stored, index: tuple[Any, ...]) -> NDArray[Any]:
    if stored.kind in _FOLDERS:
        raise ValueError(
            f"{name} is a {stored.kind}: name one of {', '.join(list(stored.read())[:12])}"
        )
    if stored.kind != "cell":
        return stored.numbers(name)[index]
    # Only the cells that the index picks have to be alike.
    cells = list(enumerate(stored.read()))
    if index and isinstance(index[0], int):
        return _stacked(name, cells[index[0]][1], index[1:])
    if index and isinstance(index[0], slice):
        cells, index = cells[index[0]], (slice(None), *index[1:])
    if not cells:
        raise ValueError(f"no cell of {name} is picked")
    check_shapes(cell.shape for _, cell in cells)
    arrays = [_stacked(f"{name}[{place}]", cell, ()) for place, cell in cells]
    for (place, _), array in zip(cells, arrays, strict=True):
        if array.shape != arrays[0].shape:
            raise ValueError(
                f"cell {place} of {name} has shape {array.shape}, and cell {cells[0][0]} has "
                f"{arrays[0].shape}: pick cells of one shape"
            )
    return np.stack(arrays)[index]
