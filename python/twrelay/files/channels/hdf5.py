"""HDF5 files. MATLAB's version 7.3 and Octave's `save -hdf5` store their axes in reverse."""

from collections.abc import Iterable
from functools import cache
from typing import Any, Literal

import h5py
import numpy as np
from numpy.typing import NDArray

from .octave import expand_range
from .variables import Listing, Stored, check_shapes, check_unpacked, not_numbers

_NUMERIC_CLASSES = ("double", "single", "int", "uint")
_Order = Literal["matlab", "unknown"]


def list_hdf5(file: h5py.File, named_mat: bool) -> Listing:
    """`named_mat`: the file's header or its name says that it is a MAT-file."""
    names = [name for name in file if not name.startswith("#")]
    check_unpacked(sum(_unpacked_size(file, name) for name in names))
    return _members(file, names, "matlab" if named_mat else "unknown")


def _is_stored_here(group: h5py.Group, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _unpacked_size(file: h5py.File, name: str) -> int:
    item = file[name] if _is_stored_here(file, name) else None
    return item.nbytes if isinstance(item, h5py.Dataset) and item.shape else 0


def _members(group: h5py.Group, names: Iterable[str], order: _Order) -> Listing:
    members = {}
    for name in names:
        try:
            members[name] = _stored(name, _member(group, name, name), order)
        except ValueError as error:
            members[name] = Stored("unreadable", fault=str(error))
    return members


def _member(group: h5py.Group, key: str, name: str) -> Any:
    if not _is_stored_here(group, key):  # a soft link may lead on to an external one
        raise ValueError(f"{name} is an external or soft link, which is not followed")
    return _local(name, group[key])


def _local(name: str, item: Any) -> Any:
    if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
        raise ValueError(f"{name} is in external storage, which is not followed")
    return item


def _stored(name: str, item: Any, order: _Order) -> Stored:
    kind = _text(item.attrs.get("MATLAB_class", ""))
    if isinstance(item, h5py.Group) and not kind and set(item) == {"type", "value"}:
        return _from_octave(name, item)
    order = "matlab" if kind else order
    if "MATLAB_sparse" in item.attrs:
        return Stored("sparse")
    if isinstance(item, h5py.Group) and kind in ("", "struct"):
        return Stored(kind or "group", (), cache(lambda: _members(item, item, order)), order)
    if not isinstance(item, h5py.Dataset) or not (kind or "double").startswith(
        (*_NUMERIC_CLASSES, "cell")
    ):
        return Stored(kind or "named type")
    return _dataset(name, item, order)


def _from_octave(name: str, pair: h5py.Group) -> Stored:
    label, item = _member(pair, "type", name), _member(pair, "value", name)
    kind = _text(label[()]) if label.nbytes < 256 else "unknown"
    if isinstance(item, h5py.Group) and kind == "scalar struct":
        return Stored("struct", (), cache(lambda: _members(item, item, "matlab")), "matlab")
    if isinstance(item, h5py.Group) and kind == "cell":
        cells = sorted(key for key in item if key.startswith("_"))  # numbered at one width
        return Stored(
            "cell",
            (len(cells),),
            cache(lambda: [*_members(item, cells, "matlab").values()]),
            "matlab",
        )
    is_numeric = kind.endswith(("matrix", "scalar", "range")) and not kind.startswith("bool")
    if is_numeric and isinstance(item, h5py.Dataset):
        return _dataset(name, item, "matlab")
    return Stored(f"Octave's {kind}")


def _dataset(name: str, dataset: h5py.Dataset, order: _Order) -> Stored:
    # The data of an empty array is its dimensions.
    if dataset.shape is None or {"MATLAB_empty", "OCTAVE_EMPTY_MATRIX"} & set(dataset.attrs):
        return Stored("empty", fault=f"{name} is empty")
    shape = dataset.shape[::-1] if order == "matlab" else dataset.shape

    def cells() -> list[Stored]:
        check_shapes([shape])
        return [_stored(name, _local(name, dataset.file[each]), order) for each in dataset[()].flat]

    if h5py.check_ref_dtype(dataset.dtype) is h5py.Reference:
        return Stored("cell", shape, cache(cells), order)
    if dataset.dtype.kind not in "iufcV":
        return Stored(str(dataset.dtype), shape)
    if order == "matlab":
        return Stored("numeric", shape, lambda: _values(name, dataset).T, order)
    return Stored("numeric", shape, lambda: _values(name, dataset), order)


def _values(name: str, dataset: h5py.Dataset) -> NDArray[Any]:
    dtype = dataset.dtype
    fields = {field.lower(): field for field in dtype.names or ()}
    if dtype.kind in "iufc":
        return np.asarray(dataset[()])
    if all(dtype[field].kind in "iuf" for field in fields.values()):
        for real, imaginary in (("real", "imag"), ("re", "im"), ("r", "i")):
            if fields.keys() == {real, imaginary}:
                parts = dataset[()]
                values = np.empty(dataset.shape, complex)
                values.real, values.imag = parts[fields[real]], parts[fields[imaginary]]
                return values
        if fields.keys() == {"base", "limit", "increment"} and not dataset.shape:
            return expand_range(*dataset[()]).T
    raise not_numbers(name, dtype)


def _text(value: object) -> str:
    return value.decode("ascii", "replace") if isinstance(value, bytes) else str(value)
