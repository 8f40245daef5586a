"""The source step's QCQP as the paper solves it: by a general convex solver, one link at a time."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from ...common.linalg import Matrices, squared_norm
from .source_step import SourceProblem

# With Clarabel's default of 1e-8, the errors of 50 rounds add up to more than 1e-4 of Total-MSE.
_TOLERANCES = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}


def solve_by_cvxpy(problem: SourceProblem) -> Matrices:
    """A (links, 2, N, d), from problems that cvxpy builds and Clarabel solves."""
    loads = problem.to_relay / np.sqrt(problem.budget)[:, None, None, None]
    solutions = [_solve(t, p) for t, p in zip(problem.to_partner, loads, strict=True)]
    return problem.within_limits(np.array(solutions))


def _solve(t: Matrices, p: Matrices) -> Matrices:
    import cvxpy as cp
    from cvxpy.atoms.sum_squares import sum_squares

    d, n = t.shape[-2:]
    x = [cp.Variable((n, d), complex=True) for _ in range(2)]
    error = sum(sum_squares(t[i] @ x[i] - np.eye(d)) for i in range(2))
    a = _minimise(error, x, p)

    # What T does not see is free. Clarabel leaves it mid-way between the limits; we want least.
    seen = np.linalg.pinv(t, rcond=1e-7) @ t
    needed = seen @ a
    if squared_norm(p @ needed).sum() <= 1:
        return needed
    if squared_norm(p @ a).sum() > 1 - 1e-5:
        return a
    # The free part has to take some load off the relay.
    free = (np.eye(n) - seen) * (squared_norm(needed) < 1 - 1e-6)[:, None, None]
    weights = squared_norm(t) / squared_norm(t).sum()
    power = sum(weights[i] * sum_squares(x[i]) for i in range(2))
    return _minimise(power, [needed[i] + free[i] @ x[i] for i in range(2)], p)


def _minimise(cost: Any, a: list[Any], p: Matrices) -> Matrices:
    """The values of the two precoders `a` at the least cost within the three power limits."""
    import cvxpy as cp
    from cvxpy.atoms.sum_squares import sum_squares

    limits = [sum_squares(each) <= 1 for each in a]
    limits.append(sum_squares(p[0] @ a[0]) + sum_squares(p[1] @ a[1]) <= 1)
    for tolerances in (_TOLERANCES, {}):
        problem = cp.Problem(cp.Minimize(cost), limits)
        with warnings.catch_warnings(), suppress(cp.SolverError):
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.CLARABEL, **tolerances)
        if a[0].value is not None:
            return np.array([each.value for each in a])
    raise ValueError("Clarabel failed on this link's source step; use source_solver='dual'")
