"""The direct solver. All arrays of a call have the same leading (batch) axes."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Complex: TypeAlias = NDArray[np.complex128]
_Real: TypeAlias = NDArray[np.float64]

MAX_SOURCE_ANTENNAS: int
MAX_RELAY_ANTENNAS: int
MAX_FIXED_RELAY_ANTENNAS: int

def solve(
    h: tuple[_Complex, _Complex],
    g: tuple[_Complex, _Complex],
    power: _Real,
    noise: _Real,
    streams: tuple[int, int],
    a: tuple[_Complex, _Complex] | None = None,
    ar: _Complex | None = None,
    sources_fixed: bool = False,
    relay_fixed: bool = False,
    threads: int = 0,
    rate: bool = False,
    weights: tuple[float, float] = (1, 1),
) -> tuple[_Complex, _Complex, _Complex, _Complex, _Complex, _Real, _Real, _Real, NDArray[np.intc]]:
    """Return a1, a2, ar, w1, w2, mse1, mse2, total_mse and each link's count of cost evaluations.

    `a` with `ar` is a warm start; `a` with `sources_fixed` is held, and with `relay_fixed` too,
    `ar` is only scaled to the relay's limit. A large batch is shared among at most `threads`, or
    with 0 among all the cores that the process may use. `rate` and `weights`, each from 0 to
    1, are the objective.
    """

def limit_simd(bits: int) -> int:
    """Keep the solver to vectors of at most `bits`, and return the width now in use."""

def cost(
    h: tuple[_Complex, _Complex],
    g: tuple[_Complex, _Complex],
    power: _Real,
    noise: _Real,
    streams: tuple[int, int],
    point: _Real,
    rate: bool = False,
    weights: tuple[float, float] = (1, 1),
) -> tuple[float, _Real]:
    """The solver's cost and gradient for one link, as lib/design/cost.h defines them."""
