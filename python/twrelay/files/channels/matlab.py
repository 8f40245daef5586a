"""MAT-files of versions 4 to 7, from MATLAB, Octave or SciPy."""

import struct
from functools import cache, partial
from typing import IO, Any

import numpy as np

from .. import mat5
from .variables import Listing, Stored, check_shapes, check_unpacked, listing


def list_version_5(file: IO[bytes]) -> Listing:
    """Versions 6 and 7 have the same layout."""
    entries = mat5.list_entries(file)
    check_unpacked(sum(entry.unpacked_bytes for entry in entries))
    return listing(
        (each.name, _stored(each, partial(mat5.read_entry, file, each))) for each in entries
    )


def _stored(entry: mat5.Entry, content: Any) -> Stored:
    """A struct array is a cell array of structs."""

    def inner(member: mat5.Member) -> Stored:
        return _stored(member.entry, lambda: member.content)

    def fields(members: dict[str, mat5.Member]) -> Listing:
        return {name: inner(member) for name, member in members.items()}

    def cells() -> list[Stored]:
        if entry.kind == "cell":
            return list(map(inner, content()))
        return [Stored("struct", (), partial(fields, each), "matlab") for each in content()]

    if entry.kind == "struct" and set(entry.shape) == {1}:
        return Stored("struct", (), cache(lambda: fields(content()[0])), "matlab")
    if entry.kind in ("cell", "struct"):
        return Stored("cell", entry.shape, cache(cells), "matlab")
    return Stored(entry.kind, entry.shape, content, "matlab")


def is_version_4(head: bytes) -> bool:
    """It has no signature, but starts with type, rows, columns, complex and the name's length."""
    if len(head) < 20:
        return False
    headers = (struct.unpack(order + "5I", head[:20]) for order in "<>")
    return any(kind < 1100 and imag < 2 and 0 < name < 256 for kind, *_, imag, name in headers)


def list_version_4(file: IO[bytes]) -> Listing:
    from scipy.io import loadmat, whosmat

    check_unpacked(file.seek(0, 2))
    file.seek(0)
    names = whosmat(file)
    check_shapes(shape for _, shape, _ in names)
    try:
        with np.errstate(invalid="ignore"):  # infinite entries get their own message
            arrays = loadmat(file)  # all of it, which shows that it is whole
    except ValueError as error:
        raise ValueError(f"truncated or damaged ({str(error).split(';')[0]})") from error
    return listing(
        (
            name,
            Stored(
                "numeric" if kind == "double" else kind, shape, partial(arrays.get, name), "matlab"
            ),
        )
        for name, shape, kind in names
    )
