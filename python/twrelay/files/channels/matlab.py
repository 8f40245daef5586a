"""MAT-files of versions 4 to 7, from MATLAB, Octave or SciPy."""

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import mat5
from .variables import Variable, check_shapes, check_unpacked, choose, not_numbers


def read_version_5(path: Path, wanted: Sequence[str]) -> dict[str, Variable]:
    """Versions 6 and 7 have the same layout."""
    with path.open("rb") as file:
        entries = mat5.list_entries(file)
        check_unpacked(sum(entry.unpacked_bytes for entry in entries))
        by_name = {entry.name: entry for entry in entries}
        chosen = choose([entry.name for entry in entries], wanted)
        taken = {name: by_name[stored] for name, stored in chosen.items()}
        for entry in taken.values():
            if entry.kind != "numeric":
                raise not_numbers(entry.name, entry.kind)
        check_shapes(entry.shape for entry in taken.values())
        return {
            name: Variable(mat5.read_entry(file, entry), matlab_order=True)
            for name, entry in taken.items()
        }


def is_version_4(head: bytes) -> bool:
    """It has no signature, but starts with type, rows, columns, complex and the name's length."""
    if len(head) < 20:
        return False
    headers = (struct.unpack(order + "5I", head[:20]) for order in "<>")
    return any(kind < 1100 and imag < 2 and 0 < name < 256 for kind, *_, imag, name in headers)


def read_version_4(path: Path, wanted: Sequence[str]) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat

    check_unpacked(path.stat().st_size)
    with path.open("rb") as file:
        listing = whosmat(file)
        check_shapes(shape for _, shape, _ in listing)
        try:
            with np.errstate(invalid="ignore"):  # infinite entries get their own message
                arrays = loadmat(file)  # all of it, which shows that it is whole
        except ValueError as error:
            raise ValueError(f"truncated or damaged ({str(error).split(';')[0]})") from error
    chosen = choose([name for name, *_ in listing], wanted)
    for name, _, kind in listing:
        if name in chosen.values() and kind != "double":
            raise not_numbers(name, kind)
    return {name: Variable(arrays[stored], matlab_order=True) for name, stored in chosen.items()}
