"""`load_channels()`: tells the formats apart by their content, and names the file in errors."""

import stat
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from . import matlab, octave
from .channel_file import ChannelFile, VariableError, assemble
from .numpy_files import read_npy, read_npz
from .text import read_text
from .variables import Variable

FileName: TypeAlias = str | PathLike[str]

CSI_VERSION = 1  # of the channel files that a relay records
_VARIABLES = ("h1", "h2", "g1", "g2", "subcarriers")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_UNSUPPORTED = {
    b"Octave-1-": "Octave's -binary format is not read; use save -v7",
    b"\x1f\x8b": "it is compressed by gzip; unpack it first",
    b"\xd0\xcf\x11\xe0": "it is a workbook or an office document; save each matrix as CSV",
    b"\x80": "it looks like a pickle, which is never loaded; use numpy.savez",
}


def load_channels(
    path: FileName | None = None,
    normalize: bool = False,
    *,
    h1: FileName | None = None,
    h2: FileName | None = None,
    g1: FileName | None = None,
    g2: FileName | None = None,
) -> ChannelFile:
    """Reads h1, h2 and, if present, g1, g2 and subcarriers. G is Hᵀ by default.

    Give either `path`, an .npz or .mat file, or one file for each matrix: .npy, CSV or text.
    `normalize` scales each of the four to unit mean power. The result's `link()` makes a Link.
    Raises ValueError with the file's name and the cause.
    """
    files = {
        name: f for name, f in zip(_VARIABLES, (h1, h2, g1, g2), strict=False) if f is not None
    }
    if path is not None and files:
        raise ValueError(f"give either {path} or a file for each matrix, not both")
    if path is None and (h1 is None or h2 is None):
        raise ValueError(
            f"{'h1' if h1 is None else 'h2'} is missing: give a file for both h1 and h2"
        )
    variables = {} if path is None else _read(path, (*_VARIABLES, "csi_version"))
    if (version := variables.pop("csi_version", None)) and (version.values != CSI_VERSION).any():
        raise ValueError(f"{path}: its csi_version is not {CSI_VERSION}, which this twrelay reads")
    for name, file in files.items():
        variables |= _read(file, (name,))
    try:
        loaded = assemble(variables)
    except ValueError as error:
        names = error.names if isinstance(error, VariableError) else files
        culprits = path or " and ".join(str(files[name]) for name in names)
        raise ValueError(f"{culprits}: {error}") from None
    return replace(loaded, channels=loaded.channels.normalized()) if normalize else loaded


def _read(path: FileName, wanted: Sequence[str]) -> dict[str, Variable]:
    try:
        return _read_any_format(Path(path), wanted)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    except MemoryError as error:
        raise ValueError(f"{path}: too large for the memory that is free") from error
    except Exception as error:  # on a damaged file, the libraries raise errors of every kind
        cause = getattr(error, "strerror", None) or f"truncated or damaged ({error})"
        raise ValueError(f"{path}: {cause}") from error


def _read_any_format(path: Path, wanted: Sequence[str]) -> dict[str, Variable]:
    if not stat.S_ISREG(path.stat().st_mode):  # opening a pipe could wait for ever
        raise ValueError("it is not a regular file")
    with path.open("rb") as file:
        head = file.read(4096)
    suffix = path.suffix.lower()
    if not head:
        raise ValueError("it is empty")
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_npz(path, wanted)
    if _HDF5 in (head[:8], head[512:520]) or head.startswith(b"MATLAB 7.3 MAT"):
        from .hdf5 import read_hdf5

        return read_hdf5(path, wanted, named_mat=head.startswith(b"MATLAB") or suffix == ".mat")
    if head[124:128] in (b"\0\1IM", b"\1\0MI") or head.startswith(b"MATLAB 5.0 MAT"):
        return matlab.read_version_5(path, wanted)
    if matlab.is_version_4(head):
        return matlab.read_version_4(path, wanted)
    if octave.SIGNATURE.search(head):
        return octave.read_octave(path, wanted)
    for signature, advice in _UNSUPPORTED.items():
        if head.startswith(signature):
            raise ValueError(advice)

    is_npy = head.startswith(b"\x93NUMPY")
    if len(wanted) == 1:
        return {wanted[0]: read_npy(path, wanted[0]) if is_npy else Variable(read_text(path))}
    if suffix in (".npz", ".mat") and not is_npy:
        raise ValueError(f"it is truncated, or not in the {suffix} format")
    raise ValueError(
        "it is not an .npz or .mat file with the variables h1 and h2; .npy, CSV and text hold "
        "one matrix a file, which twrelay design takes as --h1 and --h2"
    )
