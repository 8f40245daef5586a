"""The channels of a file, with their axes put in one order and checked against each other."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...bindings._design import MAX_RELAY_ANTENNAS, MAX_SOURCE_ANTENNAS
from ...channels.sets import Channels
from ...common.antennas import as_symbols
from ...common.linalg import Matrices
from ...precoding.link import Link
from .variables import UnknownLayout, Variable

MAX_SNR_DB = 300
_NUMPY_AXES = "(rx, tx), (realisation, rx, tx) or (realisation, subcarrier, rx, tx)"
_MATLAB_AXES = "(rx, tx), (rx, tx, realisation) or (rx, tx, subcarrier, realisation)"


@dataclass(frozen=True, repr=False)
class ChannelFile:
    """The channels that `load_channels` read. `link()` makes a `Link` of them."""

    channels: Channels  # h1, h2, g1 and g2, each (realisation, subcarrier, rx, tx)
    subcarriers: NDArray[np.int64] | None  # their indices, if the file gives them
    batch_axes: int = 2  # how many of (realisation, subcarrier) the file has
    reading: str = ""  # how its axes were read
    notes: tuple[str, ...] = ()  # of bins that were left out, or look like junk
    whole: "ChannelFile | None" = None  # with its zero bins, if any were left out

    @property
    def count(self) -> int:
        """The number of realisations."""
        return len(self.channels.h1)

    @property
    def bins(self) -> NDArray[np.int64]:
        """The subcarriers' indices, or else their places from 0."""
        places = np.arange(self.channels.h1.shape[1])
        return places if self.subcarriers is None else self.subcarriers

    def __repr__(self) -> str:
        return (
            f"<ChannelFile: {as_symbols(self.channels.antennas)}, {self.count} realisations of "
            f"{len(self.bins)} subcarriers>"
        )

    def normalized(self) -> "ChannelFile":
        """A copy with each of the four channels scaled to unit mean power."""
        whole = self.whole and self.whole.normalized()
        return replace(self, channels=self.channels.normalized(), whole=whole)

    def realisation(self, index: int) -> Channels:
        """The channels of one realisation. After the last one, they start over."""
        return self.channels[index % self.count]

    def link(
        self, snr: float | None = None, power: ArrayLike | None = None, noise: ArrayLike = (1, 1, 1)
    ) -> Link:
        """A link of batch shape (), (realisation,) or (realisation, subcarrier), as in the file.

        Give either `snr`, which sets each node's power that many dB above its noise, or `power`.
        """
        if power is None and snr is not None:
            if not abs(snr) <= MAX_SNR_DB:
                raise ValueError(f"snr must be within ±{MAX_SNR_DB} dB, not {snr}")
            power = 10 ** (snr / 10) * np.asarray(noise)
        elif power is None or snr is not None:
            raise ValueError("give either snr, in dB, or power")
        batch_shape = self.channels.h1.shape[: self.batch_axes]
        h1, h2, g1, g2 = (h.reshape(batch_shape + h.shape[2:]) for h in self.channels)
        return Link(h1, h2, g1, g2, power, noise)


class VariableError(ValueError):
    """Names the variables at fault, so that the message can name their files."""

    def __init__(self, message: str, *names: str) -> None:
        super().__init__(message)
        self.names = names


class _ShapeError(VariableError, UnknownLayout):
    pass


def assemble(variables: dict[str, Variable]) -> ChannelFile:
    indices = (
        subcarrier_indices(variables["subcarriers"].values) if "subcarriers" in variables else None
    )
    stored = {
        name: _numpy_order(name, variable, indices)
        for name, variable in variables.items()
        if name != "subcarriers"
    }
    matrices = {name: _four_axes(array) for name, array in stored.items()}
    h1 = matrices["h1"]
    for name, array in matrices.items():
        like = "h2" if name == "g2" else "h1"
        other = matrices[like] if name[0] == "h" else matrices[like].swapaxes(2, 3)
        shared = slice(3 if name == "h2" else 4)  # the sources' antennas may differ
        if array.shape[shared] != other.shape[shared]:
            raise _ShapeError(
                f"{name} has shape {variables[name].values.shape}, which does not match {like}'s "
                f"{variables[like].values.shape}" + (" with rx and tx swapped" * (name[0] == "g")),
                name,
                like,
            )
    if indices is not None and len(indices) != h1.shape[1]:
        raise UnknownLayout(
            f"subcarriers has {len(indices)} entries, but h1 has {h1.shape[1]}: "
            f"its shape is {variables['h1'].values.shape}, and {_axes(variables['h1'])}"
        )
    g1, g2 = (matrices.get(f"g{i}", matrices[f"h{i}"].swapaxes(2, 3)) for i in (1, 2))
    return ChannelFile(
        Channels(h1, matrices["h2"], g1, g2),
        indices,
        stored["h1"].ndim - 2,
        _reading(variables, h1.shape),
    )


def _reading(variables: dict[str, Variable], shape: tuple[int, ...]) -> str:
    first = variables["h1"]
    names = ["realisation", "subcarrier"][: first.values.ndim - 2]
    if names == ["realisation"] and shape[1] > 1:
        names = ["subcarrier"]
    names = ["rx", "tx", *names[::-1]] if first.matlab_order else [*names, "rx", "tx"]
    axes = ", ".join(map("{} {}".format, names, first.values.shape))
    missing = [f"g{i} is h{i} transposed" for i in (1, 2) if f"g{i}" not in variables]
    return "; ".join([f"read h1 as ({axes}), and the others alike", *missing])


def _axes(variable: Variable) -> str:
    return f"the axes must be {_MATLAB_AXES if variable.matlab_order else _NUMPY_AXES}"


def _numpy_order(name: str, variable: Variable, indices: NDArray[np.int64] | None) -> Matrices:
    array = variable.values
    if not 2 <= array.ndim <= 4 or array.size == 0:
        raise _ShapeError(f"{name} has shape {array.shape}, but {_axes(variable)}", name)
    if not (finite := np.isfinite(array)).all():
        first = np.add(np.unravel_index(finite.argmin(), array.shape), variable.matlab_order)
        place = ", ".join(map(str, first)).join("()" if variable.matlab_order else "[]")
        raise VariableError(f"{name} holds NaN or infinity, first at {name}{place}", name)
    if variable.matlab_order:
        # MATLAB drops the last axis of (rx, tx, subcarrier, 1).
        if array.ndim == 3 and indices is not None and len(indices) > 1:
            array = array[..., None]
        array = array.T.swapaxes(-1, -2)
    at_relay, at_source = array.shape[-2:] if name[0] == "h" else array.shape[:-3:-1]
    for node, count, most in (
        ("a source", at_source, MAX_SOURCE_ANTENNAS),
        ("the relay", at_relay, MAX_RELAY_ANTENNAS),
    ):
        if count > most:
            raise _ShapeError(
                f"{name} has shape {variable.values.shape}, which means more than {most} "
                f"antennas at {node}; {_axes(variable)}",
                name,
            )
    return np.ascontiguousarray(array, complex)


def _four_axes(array: Matrices) -> Matrices:
    return array.reshape(len(array) if array.ndim > 2 else 1, -1, *array.shape[-2:])


def subcarrier_indices(array: NDArray[Any]) -> NDArray[np.int64]:
    flat = array.ravel()
    if not ((np.abs(flat) < 2**31).all() and (flat == np.round(flat.real * 1.0)).all()):
        raise ValueError("subcarriers must hold indices, which are whole numbers")
    if len(np.unique(flat)) < len(flat):
        raise ValueError("subcarriers holds an index twice")
    return flat.real.astype(np.int64)
