"""NumPy's .npy and .npz."""

import math
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from .variables import Variable, check_shapes, check_unpacked, choose, not_numbers


def read_npy(path: Path, name: str) -> Variable:
    with path.open("rb") as file:
        _checked_shape(name, file, path.stat().st_size)
        file.seek(0)
        return Variable(npy.read_array(file, allow_pickle=False))


def read_npz(path: Path, wanted: Sequence[str]) -> dict[str, Variable]:
    with zipfile.ZipFile(path) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise ValueError("it is a workbook or an office document; save each matrix as CSV")
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        stored = [name.removesuffix(".npy") for name in archive.namelist()]
        members = {
            name: archive.infolist()[stored.index(spelling)]
            for name, spelling in choose(stored, wanted).items()
        }
        shapes = []
        for name, member in members.items():
            with archive.open(member) as file:
                shapes.append(_checked_shape(name, file, member.file_size))
        check_shapes(shapes)
        variables = {}
        for name, member in members.items():
            with archive.open(member) as file:
                variables[name] = Variable(npy.read_array(file, allow_pickle=False))
    return variables


def _checked_shape(name: str, file: IO[bytes], size: int) -> tuple[int, ...]:
    """NumPy allocates what the header asks for before it finds out whether the data is there."""
    try:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
    except ValueError as error:
        raise ValueError(f"{name} is truncated or is not a NumPy array ({error})") from error
    if dtype.kind not in "iufc":
        raise not_numbers(name, "object, which is never unpickled" if dtype.hasobject else dtype)
    check_shapes([shape])
    spare = size - file.tell() - math.prod(shape) * dtype.itemsize
    if spare < 0:
        raise ValueError(f"truncated: {name} lacks its last {-spare:,} bytes")
    if spare > 0:
        raise ValueError(f"{spare:,} more bytes follow {name}; save one array a file")
    return shape
