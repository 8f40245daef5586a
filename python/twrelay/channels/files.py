"""Reads channel files."""

import zipfile
import zlib
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .sets import Channels

MAX_UNPACKED_BYTES = 2 << 30
_VARIABLES = ("h1", "h2", "g1", "g2", "subcarriers")


@dataclass(frozen=True)
class ChannelFile:
    channels: Channels  # (realisation, subcarrier, rx, tx)
    subcarriers: NDArray[np.int64] | None  # their indices, if the file gives them

    @property
    def count(self) -> int:
        return len(self.channels.h1)

    def realisation(self, index: int) -> Channels:
        """After the last one, they start over."""
        return self.channels[index % self.count]


def load_channels(path: str | PathLike[str], normalize: bool = False) -> ChannelFile:
    """Reads h1, h2 and, if present, g1, g2 and subcarriers. G is Hᵀ by default.

    Raises ValueError with the file's name and the cause.
    """
    try:
        loaded = _assemble(_read_npz(Path(path)))
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or error}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ValueError(f"{path}: not an .npz file, or a truncated one ({error})") from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    return ChannelFile(loaded.channels.normalized(), loaded.subcarriers) if normalize else loaded


def _read_npz(path: Path) -> dict[str, NDArray[Any]]:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError("it would unpack to more than 2 GiB")
        for member in archive.namelist():
            name = member.lower().removesuffix(".npy")
            if name in variables:
                raise ValueError(f"it holds {name} twice, in different letter case")
            if name in _VARIABLES:
                with archive.open(member) as file:
                    variables[name] = np.lib.format.read_array(file, allow_pickle=False)
    return variables


def _assemble(variables: dict[str, NDArray[Any]]) -> ChannelFile:
    h1, h2 = (_matrices(variables, name) for name in ("h1", "h2"))
    g1, g2 = (
        _matrices(variables, name) if name in variables else h.swapaxes(-1, -2)
        for name, h in (("g1", h1), ("g2", h2))
    )
    transposed = h1.swapaxes(-1, -2).shape
    for name, matrices, shape in (
        ("h2", h2, h1.shape),
        ("g1", g1, transposed),
        ("g2", g2, transposed),
    ):
        if matrices.shape != shape:
            raise ValueError(
                f"{name} has shape {variables[name].shape}, "
                f"which does not match h1's {variables['h1'].shape}"
            )
    indices = variables.get("subcarriers")
    if indices is not None and indices.size != h1.shape[1]:
        raise ValueError(f"subcarriers has {indices.size} entries, but h1 has {h1.shape[1]}")
    return ChannelFile(
        Channels(h1, h2, g1, g2), None if indices is None else indices.ravel().astype(np.int64)
    )


def _matrices(variables: dict[str, NDArray[Any]], name: str) -> NDArray[np.complex128]:
    if name not in variables:
        raise ValueError(f"the variable {name} is missing")
    array = variables[name]
    if array.dtype.kind not in "iufc" or not 2 <= array.ndim <= 4 or array.size == 0:
        raise ValueError(
            f"{name} must be numbers with axes (rx, tx), (realisation, rx, tx) or "
            f"(realisation, subcarrier, rx, tx), not {array.dtype} of shape {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    realisations = array.shape[0] if array.ndim > 2 else 1
    return array.astype(complex).reshape(realisations, -1, *array.shape[-2:])
