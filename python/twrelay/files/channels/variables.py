"""What every reader shares: which variables it takes from a file, and how much."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

MAX_UNPACKED_BYTES = 2 << 30
_BYTES_PER_ENTRY = 16  # whatever their type in the file, channels become complex128


@dataclass(frozen=True)
class Variable:
    """An array with the axes that it had in the program that saved it."""

    values: NDArray[Any]
    matlab_order: bool = False


def choose(stored: Sequence[str], wanted: Sequence[str]) -> dict[str, str]:
    """The stored name of each wanted variable that is there, in any letter case.

    If one variable is wanted and the file has only one, its name does not matter.
    """
    if len(wanted) == 1 and len(stored) == 1:
        return {wanted[0]: stored[0]}
    chosen: dict[str, str] = {}
    for spelling in stored:
        name = spelling.lower()
        if name in chosen:
            raise ValueError(f"it holds {name} twice, as {chosen[name]} and as {spelling}")
        if name in wanted:
            chosen[name] = spelling
    for name in wanted[:2]:  # h1 and h2, or the only one
        if name not in chosen:
            found = ", ".join(map(repr, stored[:8])) + (", …" if len(stored) > 8 else "")
            raise ValueError(f"the variable {name} is missing; it holds {found or 'none'}")
    return chosen


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise ValueError(f"too large: it would unpack to more than 2 GiB ({size:,} bytes)")


def check_shapes(shapes: Iterable[Sequence[int]]) -> None:
    check_unpacked(_BYTES_PER_ENTRY * sum(math.prod(map(int, shape)) for shape in shapes))


def not_numbers(name: str, kind: object) -> ValueError:
    return ValueError(f"{name} must be a full array of numbers, but its type is {kind}")
