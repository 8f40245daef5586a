"""The channels, power limits and noise powers of a batch of two-way relay links."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..bindings._design import MAX_RELAY_ANTENNAS, MAX_SOURCE_ANTENNAS
from ..common.antennas import Antennas, antennas_of, as_symbols
from ..common.checks import as_matrices, as_node_levels, over_batch, require_size
from ..common.linalg import Matrices, Reals

# How many trailing axes of each array belong to one link.
_OWN_AXES = {"h1": 2, "h2": 2, "g1": 2, "g2": 2, "power": 1, "noise": 1}


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Link:
    """Two sources with N_1 and N_2 antennas, and a relay with M.

    `h1` and `h2` (…, M, N_i) lead to the relay; `g1` and `g2` (…, N_i, M) lead back, and default to
    their transposes. `power` and `noise` (…, 3) are for source 1, source 2 and the relay.
    Leading axes are broadcast to one batch shape. The attributes are read-only copies.
    """

    h1: Matrices  # H_1, from source 1 to the relay
    h2: Matrices  # H_2, from source 2 to the relay
    g1: Matrices  # G_1, from the relay to source 1
    g2: Matrices  # G_2, from the relay to source 2
    power: Reals  # each node's power limit τ
    noise: Reals  # each node's noise variance σ²

    def __init__(
        self,
        h1: ArrayLike,
        h2: ArrayLike,
        g1: ArrayLike | None = None,
        g2: ArrayLike | None = None,
        power: ArrayLike = (1, 1, 1),
        noise: ArrayLike = (1, 1, 1),
    ) -> None:
        arrays: dict[str, NDArray[Any]] = {"h1": as_matrices("h1", h1), "h2": as_matrices("h2", h2)}
        m = arrays["h1"].shape[-2]
        for name, g, uplink in (("g1", g1, "h1"), ("g2", g2, "h2")):
            rows, n = arrays[uplink].shape[-2:]
            if not (1 <= rows <= MAX_RELAY_ANTENNAS and 1 <= n <= MAX_SOURCE_ANTENNAS):
                raise ValueError(
                    f"{uplink} must have shape (…, M, N) with 1 to {MAX_RELAY_ANTENNAS} antennas "
                    f"at the relay and 1 to {MAX_SOURCE_ANTENNAS} at a source, "
                    f"not {arrays[uplink].shape}"
                )
            if rows != m:
                require_size(uplink, arrays[uplink], m, n)
            arrays[name] = (
                arrays[uplink].swapaxes(-1, -2).copy() if g is None else as_matrices(name, g)
            )
            require_size(name, arrays[name], n, m)
        arrays["power"] = as_node_levels("power", power)
        arrays["noise"] = as_node_levels("noise", noise)

        batch_shape = _common_batch_shape(arrays)
        for name, array in arrays.items():
            shape = batch_shape + array.shape[-_OWN_AXES[name] :]
            self._keep(name, array if array.shape == shape else np.full(shape, array))

    def _keep(self, name: str, array: NDArray[Any]) -> None:
        array.setflags(write=False)
        object.__setattr__(self, name, array)

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The leading axes; () for a single link."""
        return self.h1.shape[:-2]

    @property
    def antennas(self) -> Antennas:
        """(N, M), or (N1, M, N2) if the sources differ."""
        return antennas_of(self.h1.shape[-1], self.h1.shape[-2], self.h2.shape[-1])

    @property
    def source_antennas(self) -> int:
        """N. Raises ValueError if the two sources have different numbers of antennas."""
        if self.h1.shape[-1] != self.h2.shape[-1]:
            raise ValueError(
                "this method needs as many antennas at one source as at the other, but "
                f"{as_symbols(self.antennas)}"
            )
        return self.h1.shape[-1]

    @property
    def relay_antennas(self) -> int:
        """M."""
        return self.h1.shape[-2]

    def __getitem__(self, index: Any) -> "Link":
        """The links that a NumPy index picks from the batch."""
        part = object.__new__(Link)  # its arrays have been checked already
        is_list = isinstance(index, np.ndarray) and index.dtype.kind == "i" and self.batch_shape
        for name, own in _OWN_AXES.items():
            array = getattr(self, name)
            part._keep(name, array.take(index, 0) if is_list else pick(array, index, own).copy())
        return part

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that copies are read-only too.
        return Link, tuple(getattr(self, name) for name in _OWN_AXES)

    def __repr__(self) -> str:
        return f"<Link: {as_symbols(self.antennas)}, batch {self.batch_shape}>"


def as_source_precoder(name: str, value: ArrayLike, link: Link, source: int) -> Matrices:
    """`value` as the precoder (…, N, d) of source 1 or 2, for every link of the batch."""
    precoder, n = as_matrices(name, value), (link.h1 if source == 1 else link.h2).shape[-1]
    if precoder.shape[-2] != n or precoder.shape[-1] > n:
        raise ValueError(
            f"{name} must have shape (…, {n}, d) with d at most {n}, not {precoder.shape}"
        )
    return over_batch(name, precoder, link.batch_shape)


def read_sources(
    sources: tuple[ArrayLike, ArrayLike], link: Link, streams: tuple[int, int] | None = None
) -> tuple[Matrices, Matrices]:
    """A method's option `sources` as (A_1, A_2), which must have these `streams`, if given."""
    try:
        first, second = sources
    except (TypeError, ValueError):
        raise ValueError("sources must be a pair of precoders, (a1, a2)") from None
    a1, a2 = (
        as_source_precoder("sources[0]", first, link, 1),
        as_source_precoder("sources[1]", second, link, 2),
    )
    if streams not in (None, found := (a1.shape[-1], a2.shape[-1])):
        raise ValueError(f"sources carry {found} streams, but streams is {streams}")
    return a1, a2


def as_relay_matrix(name: str, value: ArrayLike, link: Link) -> Matrices:
    """`value` as the relay's matrix (…, M, M) for every link of the batch."""
    matrix = as_matrices(name, value)
    require_size(name, matrix, link.relay_antennas, link.relay_antennas)
    return over_batch(name, matrix, link.batch_shape)


def pick(array: NDArray[Any], index: Any, own_axes: int) -> NDArray[Any]:
    """Index the batch axes of `array`, and leave its last `own_axes` whole."""
    index = index if isinstance(index, tuple) else (index,)
    return array[index + (slice(None),) * own_axes]


def _common_batch_shape(arrays: dict[str, NDArray[Any]]) -> tuple[int, ...]:
    common = arrays["h1"].shape[:-2]
    for name, array in arrays.items():
        shape = array.shape[: -_OWN_AXES[name]]
        if shape not in ((), common):
            try:
                common = np.broadcast_shapes(common, shape)
            except ValueError:
                raise ValueError(
                    f"{name} has batch shape {shape}, which does not broadcast with {common}"
                ) from None
    return common
