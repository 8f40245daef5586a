"""Algorithm 1: the decoders, the relay and the sources in turn, each the best for the others."""

import numpy as np

from ...common.checks import whole_number
from ...common.linalg import Matrices
from ..link import Link
from ..none import identity_precoder
from .alternation import IteratedDesign, SourceSolver, Starts, best_of_starts
from .source_cvxpy import solve_by_cvxpy
from .source_step import solve_by_dual

MAX_STARTS = 1000

_SOURCE_SOLVERS: dict[str, SourceSolver] = {
    "dual": solve_by_dual,
    "cvxpy": lambda problem, guess: (solve_by_cvxpy(problem), guess),
}


def design_iterative(
    link: Link,
    streams: tuple[int, int],
    *,
    rounds: int = 50,
    starts: int = 0,
    seed: int = 0,
    source_solver: str = "dual",
) -> IteratedDesign:
    """Run `rounds` rounds from scaled identities, or keep the best of `starts` random starts."""
    starts = whole_number("starts", starts, 0, MAX_STARTS)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    if not isinstance(source_solver, str) or source_solver not in _SOURCE_SOLVERS:
        raise ValueError(f"source_solver must be 'dual' or 'cvxpy', not {source_solver!r}")
    n, m = link.source_antennas, link.relay_antennas
    first = _random_starts(n, m, streams, starts, seed) if starts else _identities(n, m, streams)
    return best_of_starts(link, first, rounds, _SOURCE_SOLVERS[source_solver])


def _identities(n: int, m: int, streams: tuple[int, int]) -> Starts:
    unit_powers = Link(np.zeros((1, m, n)), np.zeros((1, m, n)))
    a1, a2 = (identity_precoder(unit_powers, i, d) for i, d in enumerate(streams, start=1))
    return a1, a2, np.eye(m, dtype=np.complex128)[None]


def _random_starts(n: int, m: int, streams: tuple[int, int], count: int, seed: int) -> Starts:
    """Gaussian matrices at full power. All links share them, and a larger count only adds more."""

    def draw(node: int, rows: int, columns: int) -> Matrices:
        parts = np.random.default_rng([seed, node]).standard_normal((count, rows, columns, 2))
        matrices = parts[..., 0] + 1j * parts[..., 1]
        return matrices / np.linalg.norm(matrices, axis=(1, 2), keepdims=True)

    return draw(1, n, streams[0]), draw(2, n, streams[1]), draw(3, m, m)
