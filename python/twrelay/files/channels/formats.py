"""Opens a file of any format. Its content tells the formats apart, and errors name the file."""

import re
import shlex
import stat
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from . import matlab, octave
from .numpy_files import list_npy, list_npz
from .text import read_text
from .variables import Listing, Stored, UnknownLayout

FileName: TypeAlias = str | PathLike[str]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_UNSUPPORTED = {
    b"Octave-1-": "Octave's -binary format is not read; use save -v7",
    b"\x1f\x8b": "it is compressed by gzip; unpack it first",
    b"\xd0\xcf\x11\xe0": "it is a workbook or an office document; save each matrix as CSV",
    b"\x80": "it looks like a pickle, which is never loaded; use numpy.savez",
}
_TOUCHSTONE_OPTIONS = re.compile(
    rb"^(\xef\xbb\xbf)?[ \t]*#[ \t]*[kmg]?hz[ \t]+[syzgh][ \t]+(ri|ma|db)\b", re.I | re.M
)
_TOUCHSTONE_ADVICE = (
    "it is a Touchstone file, whose lines hold a frequency and then the parameters between all "
    "ports. To convert it, save its (frequency, to port, from port) array with scikit-rf, as "
    "numpy.savez('s.npz', s=skrf.Network(FILE).s), and pick each hop's ports, such as: twrelay "
    "convert s.npz --h1 's[:, 1:2, 0:1]' --h2 's[:, 0:1, 1:2]' --axes subcarrier,rx,tx "
    "--out OUT.npz"
)


@contextmanager
def opened(path: FileName, lone_name: str | None) -> Iterator[Listing]:
    """The file's variables. An error within the block becomes a ValueError that names the file.

    `lone_name` is for the array of a format that has no names. Without it, those are refused.
    """
    try:
        with ExitStack() as stack:
            yield _list(Path(path), lone_name, stack)
    except ValueError as error:
        raise ValueError(with_advice(error, path)) from error
    except MemoryError as error:
        raise ValueError(f"{path}: too large for the memory that is free") from error
    except Exception as error:  # on a damaged file, the libraries raise errors of every kind
        cause = getattr(error, "strerror", None) or f"truncated or damaged ({error})"
        raise ValueError(f"{path}: {cause}") from error


def with_advice(error: ValueError, *paths: FileName) -> str:
    message = f"{' and '.join(map(str, paths))}: {error}"
    if not isinstance(error, UnknownLayout):
        return message
    return (
        f"{message}. `twrelay convert {shlex.quote(str(paths[0]))}` lists what it holds, and "
        "makes a channel file of it"
    )


def _list(path: Path, lone_name: str | None, stack: ExitStack) -> Listing:
    if not stat.S_ISREG(path.stat().st_mode):  # opening a pipe could wait for ever
        raise ValueError("it is not a regular file")
    file = stack.enter_context(path.open("rb"))
    head, suffix = file.read(4096), path.suffix.lower()
    file.seek(0)
    if not head:
        raise ValueError("it is empty")
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return list_npz(stack.enter_context(zipfile.ZipFile(file)))
    if _HDF5 in (head[:8], head[512:520]) or head.startswith(b"MATLAB 7.3 MAT"):
        import h5py

        from .hdf5 import list_hdf5

        named_mat = head.startswith(b"MATLAB") or suffix == ".mat"
        return list_hdf5(stack.enter_context(h5py.File(file, "r")), named_mat)
    if head[124:128] in (b"\0\1IM", b"\1\0MI") or head.startswith(b"MATLAB 5.0 MAT"):
        return matlab.list_version_5(file)
    if matlab.is_version_4(head):
        return matlab.list_version_4(file)
    if octave.SIGNATURE.search(head):
        return octave.list_octave(file)
    for signature, advice in _UNSUPPORTED.items():
        if head.startswith(signature):
            raise ValueError(advice)
    is_npy = head.startswith(b"\x93NUMPY")
    if not is_npy and (_TOUCHSTONE_OPTIONS.search(head) or re.fullmatch(r"\.s\d+p", suffix)):
        raise ValueError(_TOUCHSTONE_ADVICE)

    if lone_name and is_npy:
        return list_npy(path, lone_name)
    if suffix in (".npz", ".mat", ".h5", ".hdf5") and not is_npy and not lone_name:
        raise ValueError(f"it is truncated, or not in the {suffix} format")
    if not lone_name:
        raise UnknownLayout(
            "it is not an .npz or .mat file with the variables h1 and h2; .npy, CSV and text hold "
            "one matrix a file"
        )
    matrix = read_text(path)
    return {lone_name: Stored("numeric", matrix.shape, lambda: matrix)}
