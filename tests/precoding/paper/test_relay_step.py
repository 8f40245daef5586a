import cvxpy as cp
import numpy as np
import pytest
from gnuradio.twrelay.precoding.paper.multiplier import power_multiplier
from gnuradio.twrelay.precoding.paper.relay_step import relay_step
from hypothesis import given
from hypothesis import strategies as st
from precoding.links import gaussian


@pytest.mark.parametrize(("m", "d1", "d2"), [(2, 2, 2), (3, 2, 1), (5, 1, 1), (3, 0, 2)])
@pytest.mark.parametrize(("gain", "at_limit"), [(0.2, True), (30, False)])
def test_the_closed_form_is_the_convex_optimum(rng, m, d1, d2, gain, at_limit):
    s1, s2 = (3 * gaussian(rng, m, d) for d in (d1, d2))
    u1, u2 = (gain * gaussian(rng, d, m) for d in (d2, d1))
    x = cp.Variable((m, m), complex=True)
    paths = [(u, s) for u, s in ((u1, s2), (u2, s1)) if s.size]
    error = sum(
        cp.sum_squares(u @ x @ s - np.eye(len(u))) + cp.sum_squares(u @ x) for u, s in paths
    )
    power = cp.sum_squares(x @ np.hstack([s1, s2, np.eye(m)]))
    least = cp.Problem(cp.Minimize(error), [power <= 1]).solve(solver=cp.CLARABEL)

    x.value = relay_step(s1[None], s2[None], u1[None], u2[None], np.zeros(1))[0][0]
    assert error.value == pytest.approx(least, rel=1e-5)
    assert power.value == pytest.approx(1, abs=1e-9) if at_limit else power.value < 1


@given(seed=st.integers(0, 999), guess=st.sampled_from([0, 1e-9, 1, 1e9]))
def test_the_multiplier_meets_the_limit_from_any_guess(seed, guess):
    eigenvalues, drive = 10 ** np.random.default_rng(seed).uniform(-8, 4, (2, 50, 4))
    found = power_multiplier(eigenvalues, drive, np.full(50, 1e-12), np.full(50, guess))
    power = ((drive / (eigenvalues + found[:, None])) ** 2).sum(axis=1)
    assert (power <= 1 + 1e-10).all()
    np.testing.assert_allclose(power[found > 1e-12], 1, rtol=1e-10)
