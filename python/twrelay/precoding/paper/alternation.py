"""What Algorithms 1 and 3 share: rounds of decoders, relay and sources, from several starts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...common.checks import whole_number
from ...common.linalg import Matrices, Reals, diagonal, squared_norm
from ..link import Link
from ..result import Design, evaluate, receive, relay_power
from .relay_step import relay_step
from .source_step import SourceProblem

MAX_ROUNDS = 10_000

# From the QCQP and a guess at its multipliers, to the precoders and the next guess.
SourceSolver: TypeAlias = Callable[[SourceProblem, Reals], tuple[Matrices, Reals]]
# K starts for every link: A_1 (K, N, d1) and A_2 (K, N, d2) at unit power, and A_r (K, M, M).
Starts: TypeAlias = tuple[Matrices, Matrices, Matrices]


@dataclass(frozen=True, eq=False, repr=False)
class IteratedDesign(Design):
    history: Reals  # (…, rounds + 1): Total-MSE at the start and after each round


def best_of_starts(
    link: Link, starts: Starts, rounds: int, source_solver: SourceSolver | None
) -> IteratedDesign:
    """Alternate from each start, and keep each link's best. Without a solver the sources stay."""
    rounds = whole_number("rounds", rounds, 0, MAX_ROUNDS)
    unit = _in_unit_powers(link)
    count, tries = len(unit.h1), len(starts[0])
    a1, a2, ar = (np.empty((count, *each.shape[1:]), np.complex128) for each in starts)
    history = np.full((count, rounds + 1), np.inf)

    # Runs go in chunks, which bounds the memory and the wait for Ctrl-C.
    m, streams = link.relay_antennas, a1.shape[-1] + a2.shape[-1]
    chunk = max(1, 2**17 // (min(m, streams) ** 4 + m**2 + link.source_antennas**2))
    for first in range(0, count * tries, chunk):
        links, tried = np.divmod(np.arange(first, min(first + chunk, count * tries)), tries)
        start = starts[0][tried], starts[1][tried], starts[2][tried]
        found = _alternate(unit[links], start, rounds, source_solver)
        final = found[-1][:, -1]
        order = np.lexsort((final, links))
        best = order[np.unique(links[order], return_index=True)[1]]
        best = best[~(final[best] >= history[links[best], -1])]  # NaN passes, to be reported
        for kept, new in zip((a1, a2, ar, history), found, strict=True):
            kept[links[best]] = new[best]

    a1, a2, ar = (x.reshape(link.batch_shape + x.shape[1:]) for x in (a1, a2, ar))
    tau1, tau2, tau_r = np.moveaxis(np.sqrt(link.power), -1, 0)[..., None, None]
    relay_gain = tau_r / np.sqrt(link.noise[..., 2, None, None])
    result = evaluate(link, tau1 * a1, tau2 * a2, relay_gain * ar)
    return IteratedDesign(**vars(result), history=history.reshape(*link.batch_shape, rounds + 1))


def _alternate(
    link: Link, start: Starts, rounds: int, source_solver: SourceSolver | None
) -> tuple[Matrices, Matrices, Matrices, Reals]:
    """A_1, A_2, A_r and the history, for a row of links with unit powers and one start each."""
    a1, a2, ar = start
    ar = ar / np.sqrt(relay_power(link, a1, a2, ar))[:, None, None]
    w1, w2, total_mse = _decoders(link, a1, a2, ar)
    history = [total_mse]
    lam, multipliers = np.zeros(len(ar)), np.zeros((len(ar), 3))
    for _ in range(rounds):
        before = a1, a2, ar, w1, w2, total_mse
        u1, u2 = w1 @ link.g1, w2 @ link.g2
        ar, lam = relay_step(link.h1 @ a1, link.h2 @ a2, u1, u2, lam)
        if source_solver:
            a, multipliers = source_solver(_source_problem(link, ar, u1, u2), multipliers)
            a1, a2 = a[:, 0, :, : a1.shape[-1]], a[:, 1, :, : a2.shape[-1]]
        w1, w2, total_mse = _decoders(link, a1, a2, ar)

        # Only rounding can make a round worse: at convergence, or above about 110 dB.
        if (worse := total_mse > history[-1]).any():
            for new, old in zip((a1, a2, ar, w1, w2, total_mse), before, strict=True):
                new[worse] = old[worse]
        history.append(total_mse)
    return a1, a2, ar, np.stack(history, axis=-1)


def _decoders(
    link: Link, a1: Matrices, a2: Matrices, ar: Matrices
) -> tuple[Matrices, Matrices, Reals]:
    """The MMSE decoders W_1 and W_2, and the Total-MSE that they give."""
    (w1, error1), (w2, error2) = receive(link, 1, a2, ar), receive(link, 2, a1, ar)
    return w1, w2, diagonal(error1).sum(axis=-1) + diagonal(error2).sum(axis=-1)


def _source_problem(link: Link, ar: Matrices, u1: Matrices, u2: Matrices) -> SourceProblem:
    d1, d2 = u2.shape[-2], u1.shape[-2]
    to_relay = np.stack([ar @ link.h1, ar @ link.h2], axis=1)
    to_partner = np.zeros((len(ar), 2, max(d1, d2), link.source_antennas), np.complex128)
    to_partner[:, 0, :d1], to_partner[:, 1, :d2] = u2 @ to_relay[:, 0], u1 @ to_relay[:, 1]
    # At a very low SNR the relay's noise takes all of its power, to within rounding.
    return SourceProblem(to_partner, to_relay, (1 - squared_norm(ar)).clip(min=1e-12))


def _in_unit_powers(link: Link) -> Link:
    """The same links in one row, with channels scaled so that every τ and σ² is 1."""
    tau, sigma = (np.moveaxis(np.sqrt(x), -1, 0)[..., None, None] for x in (link.power, link.noise))
    with np.errstate(over="ignore", invalid="ignore"):
        h = link.h1 * tau[0] / sigma[2], link.h2 * tau[1] / sigma[2]
        g = link.g1 * tau[2] / sigma[0], link.g2 * tau[2] / sigma[1]
    if not all((abs(channel) < 1e50).all() for channel in h + g):
        raise ValueError("link has channels, power and noise whose SNR overflows double precision")
    return Link(*(channel.reshape(-1, *channel.shape[-2:]) for channel in h + g))
