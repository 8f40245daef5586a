"""What every reader shares: how it lists a file's variables, and how much it may unpack."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

MAX_UNPACKED_BYTES = 2 << 30
_BYTES_PER_ENTRY = 16  # whatever their type in the file, channels become complex128


@dataclass(frozen=True)
class Stored:
    """A variable that has yet to be read, with the axes that its own program shows.

    `read` gives an array for the kind "numeric", a list of these for a "cell" and a dict of them
    for a "struct" or a "group". Any other kind cannot be read.
    """

    kind: str
    shape: tuple[int, ...] = ()
    read: Callable[[], Any] = list
    order: Literal["numpy", "matlab", "unknown"] = "numpy"
    fault: str = ""  # why it cannot be read, if its kind does not say

    def numbers(self, name: str) -> NDArray[Any]:
        if self.fault:
            raise ValueError(self.fault)
        if self.kind != "numeric":
            raise not_numbers(name, self.kind)
        check_shapes([self.shape])
        return self.read()


Listing = dict[str, Stored]


@dataclass(frozen=True)
class Variable:
    """An array with the axes that it had in the program that saved it."""

    values: NDArray[Any]
    matlab_order: bool = False


class UnknownLayout(ValueError):
    """The file can be read, but it does not say which numbers are which channel."""


def listing(variables: Iterable[tuple[str, Stored]]) -> Listing:
    found: Listing = {}
    for name, stored in variables:
        found[name] = (
            Stored("unreadable", fault=f"it holds {name} twice") if name in found else stored
        )
    return found


def take(stored: Listing, wanted: Sequence[str]) -> dict[str, Variable]:
    """The wanted variables that are there, in any letter case. The first two must be.

    If one variable is wanted and the file has only one, its name does not matter.
    """
    chosen = {wanted[0]: next(iter(stored))} if len(wanted) == len(stored) == 1 else {}
    for spelling in () if chosen else stored:
        name = spelling.lower()
        if name in chosen:
            raise ValueError(f"it holds {name} twice, as {chosen[name]} and as {spelling}")
        if name in wanted:
            chosen[name] = spelling
    for name in wanted[:2]:
        if name not in chosen:
            found = ", ".join(map(repr, list(stored)[:8])) + (", …" if len(stored) > 8 else "")
            raise UnknownLayout(f"the variable {name} is missing; it holds {found or 'none'}")
    taken = {name: stored[spelling] for name, spelling in chosen.items()}
    check_shapes(each.shape for each in taken.values())
    if any(each.order == "unknown" for each in taken.values()):
        raise UnknownLayout(
            "it is an HDF5 file from neither MATLAB nor Octave, so the order of its axes is unknown"
        )
    return {
        name: Variable(each.numbers(chosen[name]), each.order == "matlab")
        for name, each in taken.items()
    }


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise ValueError(f"too large: it would unpack to more than 2 GiB ({size:,} bytes)")


def check_shapes(shapes: Iterable[Sequence[int]]) -> None:
    check_unpacked(_BYTES_PER_ENTRY * sum(math.prod(map(int, shape)) for shape in shapes))


def not_numbers(name: str, kind: object) -> ValueError:
    error = UnknownLayout if kind in ("cell", "struct", "group") else ValueError
    return error(f"{name} must be a full array of numbers, but its type is {kind}")
