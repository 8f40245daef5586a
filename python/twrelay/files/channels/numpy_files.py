"""NumPy's .npy and .npz."""

import math
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from .variables import Listing, Stored, check_unpacked, listing


def list_npy(path: Path, name: str) -> Listing:
    return {name: _array(name, lambda: path.open("rb"), path.stat().st_size)}


def list_npz(archive: zipfile.ZipFile) -> Listing:
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise ValueError("it is a workbook or an office document; save each matrix as CSV")
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    named = ((member.filename.removesuffix(".npy"), member) for member in archive.infolist())
    return listing(
        (name, _array(name, partial(archive.open, member), member.file_size))
        for name, member in named
    )


def _array(name: str, opened: Callable[[], IO[bytes]], size: int) -> Stored:
    """NumPy allocates what the header asks for before it finds out whether the data is there."""

    def read() -> NDArray[Any]:
        with opened() as file:
            return npy.read_array(file, allow_pickle=False)

    with opened() as file:
        try:
            first_version = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
            shape, _, dtype = read_header(file)
        except ValueError as error:
            return Stored(
                "unreadable", fault=f"{name} is truncated or is not a NumPy array ({error})"
            )
        spare = size - file.tell() - math.prod(shape) * dtype.itemsize
    if dtype.kind not in "iufc":
        return Stored("object, which is never unpickled" if dtype.hasobject else str(dtype), shape)
    if spare < 0:
        return Stored("numeric", shape, fault=f"truncated: {name} lacks its last {-spare:,} bytes")
    if spare > 0:
        return Stored(
            "numeric", shape, fault=f"{spare:,} more bytes follow {name}; save one array a file"
        )
    return Stored("numeric", shape, read)
