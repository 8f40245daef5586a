"""Makes a channel file of arrays in any layout: the work of `twrelay convert`."""

import math
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.atomic_write import replace_npz
from ...common.notices import log, warn_all
from ...common.outputs import refuse_overlap
from .bins import picked_bins, with_junk_noted, without_zero_bins
from .channel_file import assemble, subcarrier_indices
from .formats import opened
from .loading import CSI_VERSION, read_channel_variables
from .picking import contents, pick, split_index
from .variables import Variable

MAX_LISTED = 1000
_ORDER = ("realisation", "subcarrier", "rx", "tx")
_FIRST, _PARTS = "-", "complex"


def list_variables(path: Path) -> dict[str, Any]:
    with opened(path, path.stem) as variables:
        found = list(islice(contents(variables), MAX_LISTED + 1))
    return {"variables": found[:MAX_LISTED], "complete": len(found) <= MAX_LISTED}


def convert(
    path: Path, specs: dict[str, str], axes: str | None, drop_bins: str | None, out: Path
) -> dict[str, Any]:
    """`specs` names h1, h2 and perhaps g1, g2 and subcarriers; without any, `path` has them."""
    if out.suffix != ".npz" or not out.parent.is_dir() or (out.exists() and not out.is_file()):
        raise ValueError(f"--out must be an .npz file in a folder that exists, not {out}")
    places = {name: _place(path, spec) for name, spec in specs.items()}
    inputs = {path, *(file for file, _, _ in places.values())}
    refuse_overlap([("read as channels", file) for file in inputs], [("--out", out)])
    if specs or axes:
        arrays, reading = _picked(places, _axis_names(specs, axes))
    else:
        arrays, reading = _standard(path)
    if drop_bins:
        arrays = _without_bins(arrays, drop_bins)
    try:
        file = assemble({name: Variable(array) for name, array in arrays.items()})
    except ValueError as error:
        raise ValueError(f"{path}: with its axes put in the standard order, {error}") from None
    file = with_junk_noted(without_zero_bins(file, str(path)), str(out))

    shape = file.channels.h1.shape[: file.batch_axes]
    stored = {
        name: channel.reshape(shape + channel.shape[2:])
        for name, channel in vars(file.channels).items()
        if name in arrays
    }
    if file.subcarriers is not None:
        stored["subcarriers"] = file.subcarriers
    replace_npz(out, stored | {"csi_version": np.array(CSI_VERSION)})
    log.info(f"{path}: {reading}")
    warn_all(file.notes)
    return {
        "out": str(out),
        "antennas": file.channels.antennas,
        "realisations": file.count,
        "subcarriers": len(file.bins),
        "transposed": [name for name in ("g1", "g2") if name not in arrays],
        "reading": reading,
        "warnings": file.notes,
    }


def _place(path: Path, spec: str) -> tuple[Path, str, tuple[Any, ...]]:
    """A spec may begin with another file, as FILE:NAME, or be a file of one array."""
    name, index = split_index(spec)
    file, colon, inner = name.rpartition(":")
    if colon and Path(file).is_file():
        return Path(file), inner, index
    if Path(name).suffix.lower() in (".npy", ".csv", ".tsv", ".txt") and Path(name).is_file():
        return Path(name), Path(name).stem, index
    return path, name, index


def _axis_names(specs: dict[str, str], axes: str | None) -> list[str]:
    if not (axes and {"h1", "h2"} <= specs.keys()):
        raise ValueError("give all of --h1, --h2 and --axes, or none for a channel file")
    names = [name.strip().lower().replace("ization", "isation") for name in axes.split(",")]
    for name in names:
        if name not in (*_ORDER, _FIRST, _PARTS):
            raise ValueError(
                f"--axes takes {', '.join(_ORDER)}, {_PARTS} and {_FIRST}, not {name!r}"
            )
        if names.count(name) > 1 and name not in (_FIRST, "realisation"):
            raise ValueError(f"--axes has {name} twice")
    if not {"rx", "tx"} <= set(names):
        raise ValueError("--axes must name rx and tx")
    return names


def _picked(
    places: dict[str, tuple[Path, str, tuple[Any, ...]]], names: list[str]
) -> tuple[dict[str, NDArray[Any]], str]:
    arrays, readings = {}, []
    for key, (file, name, index) in places.items():
        with opened(file, file.stem) as variables:
            array, from_matlab = pick(variables, name, index)
            if key == "subcarriers":
                arrays[key] = array
                continue
            if from_matlab:
                array = array.reshape(array.shape + (1,) * (len(names) - array.ndim))
            if array.ndim != len(names) or array.size == 0:
                raise ValueError(
                    f"--{key} has shape {array.shape}, "
                    + (f"but --axes names {len(names)}" if array.size else "which is empty")
                )
            arrays[key] = _in_order(array, names)
        axes = ("first of" if axis == _FIRST else axis for axis in names)
        readings.append(f"{key} as ({', '.join(map('{} {}'.format, axes, array.shape))})")
    return arrays, f"read {'; '.join(readings)}"


def _in_order(array: NDArray[Any], names: list[str]) -> NDArray[Any]:
    """(realisation, subcarrier, rx, tx), without the second if no axis is named so."""
    if _PARTS in names:
        if array.shape[axis := names.index(_PARTS)] != 2 or array.dtype.kind == "c":
            raise ValueError(f"the axis {_PARTS} must hold two real numbers")
        array = array.take([0], axis) + 1j * array.take([1], axis)
    array = array[tuple(slice(None) if name in _ORDER else 0 for name in names)]
    kept = [_ORDER.index(name) for name in names if name in _ORDER]
    array = array.transpose(np.argsort(kept, kind="stable"))
    merged = kept.count(0)
    return array.reshape(math.prod(array.shape[:merged]), *array.shape[merged:])


def _standard(path: Path) -> tuple[dict[str, NDArray[Any]], str]:
    variables = read_channel_variables(path)
    try:
        file = assemble(variables)
    except ValueError as error:
        raise ValueError(f"{path}: {error}; name the arrays with --h1, --h2 and --axes") from None
    arrays = {name: array for name, array in vars(file.channels).items() if name in variables}
    if file.subcarriers is not None:
        arrays["subcarriers"] = file.subcarriers
    return arrays, file.reading


def _without_bins(arrays: dict[str, NDArray[Any]], text: str) -> dict[str, NDArray[Any]]:
    """Before any check of the values, so that bins of NaN can go too."""
    channels = {name: array for name, array in arrays.items() if name != "subcarriers"}
    bins = subcarrier_indices(arrays.get("subcarriers", np.arange(arrays["h1"].shape[1])))
    if any(array.ndim < 4 or array.shape[1] != len(bins) for array in channels.values()):
        raise ValueError("--drop-bins needs a subcarrier axis of one length in every array")
    kept = ~picked_bins(text, bins)
    return {name: array[:, kept] for name, array in channels.items()} | {"subcarriers": bins[kept]}
