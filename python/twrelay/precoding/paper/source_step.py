"""The best source precoders for a fixed relay matrix and decoders: the paper's QCQP.

With T_i = W_ī G_ī A_r H_i, P_i = A_r H_i and unit power limits, it is

    minimise Σ ‖T_i A_i − I‖²  subject to  ‖A_i‖² ≤ 1  and  Σ ‖P_i A_i‖² ≤ budget,

where the budget τ_r' is the relay's power that its own noise leaves over. With fewer streams
than antennas there may be many solutions; both solvers then take the least Σ ‖T_i‖² ‖A_i‖².
"""

from dataclasses import dataclass

import numpy as np

from ...common.linalg import Matrices, Reals, adjoint, gram, squared_norm
from .multiplier import power_multiplier

_MOST_STEPS = 100
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class SourceProblem:
    """Axes are (link, source, row, column). The source with fewer streams has zero rows in T."""

    to_partner: Matrices  # T: (links, 2, d, N)
    to_relay: Matrices  # P: (links, 2, M, N)
    budget: Reals  # (links)

    def within_limits(self, a: Matrices) -> Matrices:
        """Takes away what a solver's tolerance left over a limit."""
        a = a / np.sqrt(squared_norm(a).clip(min=1))[..., None, None]
        load = squared_norm(self.to_relay @ a).sum(axis=1) / self.budget
        return a / np.sqrt(load.clip(min=1))[:, None, None, None]


def solve_by_dual(problem: SourceProblem, guess: Reals) -> tuple[Matrices, Reals]:
    """A (links, 2, N, d) and the multipliers (links, 3), ν_1, ν_2 and μ, from a guess at those.

    A_i = (T_iᴴ T_i + μ P_iᴴ P_i + ν_i I)⁻¹ T_iᴴ. For each μ, ν_i keeps source i within its limit.
    The load on the relay then falls with μ, and a bracketed Newton search meets the budget.
    """
    target = adjoint(problem.to_partner)
    r_s = gram(target)
    r_p = gram(adjoint(problem.to_relay)) / problem.budget[:, None, None, None]
    a, multipliers = np.empty_like(target), guess.copy()

    # At the optimum, μ × load ≤ Σ Re Tr(T_i A_i) − ‖T_i A_i‖², which bounds μ.
    high = np.minimum(np.sqrt(squared_norm(target)), target.shape[-1] / 4).sum(axis=1)
    low = np.full_like(high, -1)  # negative until some μ is found to overload the relay
    mu = np.minimum(guess[:, 2], high)
    left = np.arange(len(a))  # the links that are still searching
    for _ in range(_MOST_STEPS):
        nu = multipliers[left, :2]
        a[left], nu, load, slope = _respond(r_s[left], r_p[left], target[left], mu, nu)
        multipliers[left, :2], multipliers[left, 2] = nu, mu
        over = load > 1
        low, high = np.where(over, mu, low), np.where(over, high, mu)
        # Spare budget costs μ times as much in Total-MSE.
        unused = (mu * (1 - load) > 1e-12) | ((load < 1 - 1e-6) & (mu > 0))
        searching = ((load > 1 + _TOLERANCE) | unused) & (high > low * (1 + 1e-13))
        if not searching.any():
            break
        with np.errstate(all="ignore"):  # a flat load gives no step, and the bracket is halved
            newton = np.fmax(mu + (np.sqrt(load) - 1) * load / slope, 0)
        middle = np.sqrt(np.maximum(low, 1e-6 * high)) * np.sqrt(high)
        mu = np.where((low < newton) & (newton < high), newton, middle)
        left, mu, low, high = (each[searching] for each in (left, mu, low, high))
    return problem.within_limits(a), multipliers


def _respond(
    r_s: Matrices, r_p: Matrices, target: Matrices, mu: Reals, nu: Reals
) -> tuple[Matrices, Reals, Reals, Reals]:
    """For one μ: the best A, its ν, its load on the relay, and −½ d load / dμ."""
    eigenvalues, basis = np.linalg.eigh(r_s + mu[:, None, None, None] * r_p)
    eigenvalues, into_basis = eigenvalues.clip(min=0), adjoint(basis)
    drive = into_basis @ target
    squares = _row_products(drive, drive)
    # Far enough above rounding error to decide between equally good solutions.
    least = 1e-10 * squares.sum(axis=-1) + 1e-150
    nu = power_multiplier(eigenvalues, np.sqrt(squares), least, nu)
    inverse = 1 / (eigenvalues + nu[..., None])
    y = inverse[..., None] * drive
    a = basis @ y

    z = into_basis @ (r_p @ a)
    load = _row_products(y, z)
    yy, yz, zz = (
        np.einsum("...k,...k->...", inverse, rows)
        for rows in (_row_products(y, y), load, _row_products(z, z))
    )
    # A source at full power lowers ν as μ rises, which takes back part of the fall.
    taken_back = yz * np.divide(yz, yy, out=np.zeros_like(yy), where=nu > least)
    return a, nu, load.sum(axis=(1, 2)), (zz - taken_back).sum(axis=1).clip(min=0)


def _row_products(x: Matrices, y: Matrices) -> Reals:
    """The diagonal of Re X Yᴴ."""
    return np.einsum("...k,...k->...", x.view(np.float64), y.view(np.float64))
