"""MAT-files of version 7.3, and Octave's `save -hdf5`. Both store their axes in reverse."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .octave import expand_range
from .variables import Variable, check_shapes, check_unpacked, choose, not_numbers

_NUMERIC_CLASSES = ("double", "single", "int", "uint")


def read_hdf5(path: Path, wanted: Sequence[str], named_mat: bool) -> dict[str, Variable]:
    """`named_mat`: the file's header or its name says that it is a MAT-file."""
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        stored = [name for name in file if not name.startswith("#")]
        check_unpacked(sum(_unpacked_size(file, name) for name in stored))
        datasets = {
            name: _dataset(file, spelling, named_mat)
            for name, spelling in choose(stored, wanted).items()
        }
        check_shapes(dataset.shape for dataset in datasets.values())
        return {
            name: Variable(_values(name, dataset).T, matlab_order=True)
            for name, dataset in datasets.items()
        }


def _is_stored_here(group: h5py.Group, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _unpacked_size(file: h5py.File, name: str) -> int:
    item = file[name] if _is_stored_here(file, name) else None
    return item.nbytes if isinstance(item, h5py.Dataset) and item.shape else 0


def _member(group: h5py.Group, key: str, name: str) -> Any:
    if not _is_stored_here(group, key):  # a soft link may lead on to an external one
        raise ValueError(f"{name} is an external or soft link, which is not followed")
    item = group[key]
    if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
        raise ValueError(f"{name} is in external storage, which is not followed")
    return item


def _dataset(file: h5py.File, name: str, named_mat: bool) -> h5py.Dataset:
    item = _member(file, name, name)
    kind = _text(item.attrs.get("MATLAB_class", ""))
    if isinstance(item, h5py.Group) and not kind and set(item) == {"type", "value"}:  # Octave's
        label, item = _member(item, "type", name), _member(item, "value", name)
        kind = _text(label[()]) if label.nbytes < 256 else "unknown"
        if not kind.endswith(("matrix", "scalar", "range")) or kind.startswith("bool"):
            raise not_numbers(name, kind)
    elif not kind and not named_mat:
        raise ValueError(
            "it is an HDF5 file from neither MATLAB nor Octave, so the order of its axes is "
            "unknown; save it as .npz"
        )
    elif kind and not kind.startswith(_NUMERIC_CLASSES):
        raise not_numbers(name, kind)
    if not isinstance(item, h5py.Dataset):
        raise not_numbers(name, "sparse" if "MATLAB_sparse" in item.attrs else kind or "group")
    # The data of an empty array is its dimensions.
    if item.shape is None or {"MATLAB_empty", "OCTAVE_EMPTY_MATRIX"} & set(item.attrs):
        raise ValueError(f"{name} is empty")
    return item


def _values(name: str, dataset: h5py.Dataset) -> NDArray[Any]:
    dtype = dataset.dtype
    fields = set(dtype.names or ())
    if dtype.kind in "iufc":
        return np.asarray(dataset[()])
    if all(dtype[field].kind in "iuf" for field in fields):
        if fields == {"real", "imag"}:
            parts = dataset[()]
            values = np.empty(dataset.shape, complex)
            values.real, values.imag = parts["real"], parts["imag"]
            return values
        if fields == {"base", "limit", "increment"} and not dataset.shape:
            return expand_range(*dataset[()]).T
    raise not_numbers(name, dtype)


def _text(value: object) -> str:
    return value.decode("ascii", "replace") if isinstance(value, bytes) else str(value)
