"""Saves and loads designs, as .npz or .mat."""

import os
import zipfile
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.atomic_write import draft_beside, replace_npz, replacing
from ..precoding.link import Link
from ..precoding.result import Design, on_link
from . import mat5

FORMAT_VERSION = 1
# How many trailing axes of each array belong to one link.
_DESIGN_AXES = {"a1": 2, "a2": 2, "ar": 2, "w1": 2, "w2": 2, "mse1": 1, "mse2": 1, "total_mse": 0}
_LINK_AXES = {"h1": 2, "h2": 2, "g1": 2, "g2": 2, "power": 1, "noise": 1}
_NEEDED = ("format_version", "batch_shape", *_DESIGN_AXES)
_KNOWN = (*_NEEDED, *_LINK_AXES)
_MAX_MAT_VARIABLE_BYTES = 1 << 31


def save_design(
    path: str | PathLike[str], design: Design, link: Link | None = None, **notes: ArrayLike
) -> None:
    """Write an .npz, or a .mat in MATLAB's axis order. An old file stays until the new is whole.

    With `link`, the file is also a channel file. `notes` are further variables, numbers or text.
    """
    check_destination(path)
    if not isinstance(design, Design):
        raise ValueError(f"design must be a Design, not {type(design).__name__}")
    batch_shape = np.shape(design.total_mse)
    arrays = {name: np.asarray(getattr(design, name)) for name in _DESIGN_AXES}
    if link is not None:
        sizes = [(*batch_shape, design.ar.shape[-1], a.shape[-2]) for a in (design.a1, design.a2)]
        if not isinstance(link, Link) or [link.h1.shape, link.h2.shape] != sizes:
            raise ValueError(
                f"link must be the design's Link, with h1 of shape {sizes[0]} and h2 of {sizes[1]}"
            )
        arrays |= {name: getattr(link, name) for name in _LINK_AXES}
    if _is_mat(path):
        own_axes = _DESIGN_AXES | _LINK_AXES
        arrays = {name: _to_matlab(array, own_axes[name]) for name, array in arrays.items()}
        if max(array.nbytes for array in arrays.values()) >= _MAX_MAT_VARIABLE_BYTES:
            raise ValueError(f"{path}: a .mat variable holds less than 2 GiB; save as .npz")
    arrays["format_version"] = np.array(FORMAT_VERSION, np.int64)
    arrays["batch_shape"] = np.array(batch_shape, np.int64)
    for name, note in notes.items():
        if name.lower() in (*_KNOWN, "file") or not name[:1].isalpha():
            raise ValueError(f"a note cannot be named {name}")
        arrays[name] = np.asarray(note)
        if arrays[name].dtype.kind not in "biufcU":
            raise ValueError(f"the note {name} must be numbers or text")

    if _is_mat(path):
        from scipy.io import savemat

        with replacing(Path(path)) as file:
            savemat(file, arrays, oned_as="column")
    else:
        replace_npz(Path(path), arrays)


def load_design(path: str | PathLike[str]) -> Design:
    """Read what `save_design` wrote. Raises ValueError with the file's name and the cause."""
    is_mat = _is_mat(path)
    try:
        arrays = _read(Path(path), is_mat)
    except Exception as error:  # on a damaged file, the libraries raise errors of every kind
        cause = getattr(error, "strerror", None) or f"truncated, or not a saved design ({error})"
        raise ValueError(f"{path}: {cause}") from error
    try:
        return _assemble(arrays, is_mat)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def check_destination(path: str | PathLike[str]) -> None:
    """Raises ValueError unless a design can be saved there."""
    _is_mat(path)
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ValueError(f"{path}: the folder {target.parent} does not exist")
    if target.exists() and not target.is_file():
        raise ValueError(f"{path}: it is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"{path}: it is read-only")
    try:
        draft = draft_beside(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise ValueError(f"{path}: cannot write in its folder ({error.strerror})") from error


def _is_mat(path: str | PathLike[str]) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix not in (".npz", ".mat"):
        raise ValueError(f"{path}: the name of a saved design must end in .npz or .mat")
    return suffix == ".mat"


def _to_matlab(array: NDArray[Any], own_axes: int) -> NDArray[Any]:
    """One link's axes first, then the batch's in reverse. Without a batch, nothing moves."""
    return array.T.swapaxes(0, 1) if own_axes == 2 else array.T


def _read(path: Path, is_mat: bool) -> dict[str, NDArray[Any]]:
    if path.exists() and not path.is_file():
        raise ValueError("it is not a regular file")
    with path.open("rb") as file:
        if is_mat:
            return {
                entry.name: mat5.read_entry(file, entry)
                for entry in mat5.list_entries(file)
                if entry.name in _KNOWN and entry.kind == "numeric"
            }
        if not zipfile.is_zipfile(file):
            raise ValueError("it is not a whole .npz archive")
        file.seek(0)
        stored = np.load(file, allow_pickle=False)
        return {name: np.asarray(stored[name]) for name in _KNOWN if name in stored}


def _assemble(arrays: dict[str, NDArray[Any]], is_mat: bool) -> Design:
    for name in _NEEDED:
        if name not in arrays:
            raise ValueError(f"not a saved design: the variable {name} is missing")
        kinds = "iufc" if _DESIGN_AXES.get(name) == 2 else "iuf"
        if arrays[name].dtype.kind not in kinds or not np.isfinite(arrays[name]).all():
            raise ValueError(f"{name} holds NaN, infinity or values of the wrong type")
        if name == "format_version" and arrays[name].ravel().tolist() != [FORMAT_VERSION]:
            raise ValueError(
                f"its format_version is {arrays[name].squeeze()}, but this release of twrelay "
                f"reads {FORMAT_VERSION}"
            )
    batch = tuple(int(size) for size in arrays["batch_shape"].ravel())
    (n1, d1), (n2, d2), (m, _) = (
        (*arrays[name].shape, 1, 1)[:2] if is_mat else (1, 1, *arrays[name].shape)[-2:]
        for name in ("a1", "a2", "ar")
    )

    def field(name: str, own: tuple[int, ...]) -> Any:
        array, shape = arrays[name], own + batch[::-1] if is_mat else batch + own
        # MATLAB adds and drops singleton axes, and may store any empty array as 0×0.
        fits = _squeezed(array.shape) == _squeezed(shape) or (array.size == 0 and 0 in shape)
        if not (fits if is_mat else array.shape == shape):
            raise ValueError(f"{name} has shape {array.shape}, but the others call for {shape}")
        if is_mat:
            array = array.reshape(shape)
            array = (array.swapaxes(0, 1) if len(own) == 2 else array).T
        return array.astype(complex if len(own) == 2 else float, order="C")[()]

    shapes = (n1, d1), (n2, d2), (m, m), (d2, n1), (d1, n2), (d2,), (d1,), ()
    design = Design(*map(field, _DESIGN_AXES, shapes))
    with suppress(KeyError, ValueError):  # without its link, a design lacks E, F, C and rates
        of_link = (m, n1), (m, n2), (n1, m), (n2, m), (3,), (3,)
        on_link(design, Link(*map(field, _LINK_AXES, of_link)))
    return design


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]
