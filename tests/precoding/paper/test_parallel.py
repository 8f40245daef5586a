import cvxpy as cp
import numpy as np
import pytest
from gnuradio.twrelay import design
from gnuradio.twrelay.common.linalg import adjoint
from gnuradio.twrelay.precoding.paper import power_allocation as allocation
from gnuradio.twrelay.precoding.paper.parallel import decompose
from hypothesis import given
from hypothesis import strategies as st
from precoding.links import power_used, rayleigh
from scipy.optimize import minimize


def diag(values):
    return values[..., None] * np.eye(values.shape[-1])


def one_entry_a_row_and_column(matrices):
    large = abs(matrices) > 1e-9 * abs(matrices).max(axis=(-2, -1), keepdims=True)
    return (large.sum(axis=-1) <= 1).all() and (large.sum(axis=-2) <= 1).all()


@given(seed=st.integers(0, 2**32), n=st.integers(1, 5))
def test_the_decomposition_is_the_papers_gsvd_and_svd(seed, n):
    link = rayleigh(np.random.default_rng(seed), 1, n, n)[0]
    parts = decompose(link)
    uplinks = parts.v_h @ diag(parts.lambda_h) @ adjoint(parts.u_h)
    np.testing.assert_allclose(uplinks, [link.h1, link.h2], atol=1e-9)
    np.testing.assert_allclose((parts.lambda_h**2).sum(axis=0), 1)
    downlinks = parts.v_g @ diag(parts.lambda_g) @ adjoint(parts.u_g)
    np.testing.assert_allclose(downlinks, [link.g1, link.g2], atol=1e-9)
    for unitary in (*parts.u_h, parts.u_g):
        np.testing.assert_allclose(adjoint(unitary) @ unitary, np.eye(n), atol=1e-9)


@pytest.mark.parametrize("method", ["parallel", "parallel-uniform"])
def test_the_precoders_leave_parallel_sub_channels(rng, method):
    link = rayleigh(rng, 20, 3, 3)
    result, parts = design(link, method), decompose(link)
    for i, (g, h, a) in enumerate([(link.g1, link.h2, result.a2), (link.g2, link.h1, result.a1)]):
        assert one_entry_a_row_and_column(np.linalg.solve(parts.v_g[:, i], g @ result.ar @ h @ a))
    assert one_entry_a_row_and_column(adjoint(parts.u_g) @ result.ar @ parts.v_h)
    assert (power_used(link, result) <= 1 + 1e-9).all()


def test_uniform_power_is_equal_on_every_stream(rng):
    result = design(rayleigh(rng, 5, 3, 3), "parallel-uniform")
    np.testing.assert_allclose(np.linalg.norm(result.a1, axis=-2) ** 2, 100 / 3)


@pytest.mark.parametrize("snr_db", [0, 15, 30])
def test_both_sub_problems_match_cvxpy(rng, snr_db):
    up, down = 10 ** (snr_db / 10) * rng.exponential(size=(2, 2, 3))
    channels = allocation.SubChannels(up, down, np.ones((2, 3), bool))
    sources, _ = allocation.allocate_uniformly(channels)

    relay = allocation.fill_relay(channels, sources)
    signal, load = up * sources, 1 + (up * sources).sum(axis=0)
    share = cp.Variable(3, nonneg=True)
    reach = down * (1 + signal) / load
    terms = [
        (1 + signal[i, n] * cp.inv_pos(1 + reach[i, n] * share[n])) / (1 + signal[i, n])
        for i, n in np.ndindex(2, 3)
    ]
    least = cp.Problem(cp.Minimize(sum(terms)), [cp.sum(share) <= 1]).solve("CLARABEL")
    assert relay @ load == pytest.approx(1)
    assert allocation.stream_bounds(channels, sources, relay).sum() == pytest.approx(least, 1e-5)

    sources = allocation.share_sources(channels, relay)
    x = cp.Variable((2, 3), nonneg=True)
    bound = cp.sum(cp.inv_pos(1 + cp.multiply(up * down * relay / (1 + down * relay), x)))
    limits = [cp.sum(x, axis=1) <= 1, relay @ (1 + cp.sum(cp.multiply(up, x), axis=0)) <= 1]
    least = cp.Problem(cp.Minimize(bound), limits).solve("CLARABEL")
    assert allocation.stream_bounds(channels, sources, relay).sum() == pytest.approx(least, 1e-5)


def test_rebalancing_reaches_the_minimum_where_the_papers_pair_stalls(rng):
    up, down = 100 * rng.exponential(size=(2, 12, 2, 2))
    channels = allocation.SubChannels(up, down, np.ones(up.shape, bool))

    def least(one):
        def bound(point):
            sources = point[:4].reshape(2, 2)
            relay = point[4:] / (1 + (one.up * sources).sum(axis=0))
            return allocation.stream_bounds(one, sources, relay).sum()

        limits = {"type": "ineq", "fun": lambda point: 1 - point.reshape(3, 2).sum(axis=1)}
        return minimize(bound, np.full(6, 0.5), bounds=[(0, 1)] * 6, constraints=limits).fun

    best = sum(least(channels[index]) for index in range(12))
    ours, papers = (
        allocation.stream_bounds(channels, *allocation.allocate_jointly(channels, flag)).sum()
        for flag in (True, False)
    )
    assert ours == pytest.approx(best, rel=0.005)
    assert papers > 1.02 * best


@given(seed=st.integers(0, 2**32), snr_db=st.tuples(*[st.integers(-30, 70)] * 3))
def test_any_powers_give_a_design_within_the_limits(seed, snr_db):
    link = rayleigh(np.random.default_rng(seed), 3, snr_db=snr_db)
    result = design(link, "parallel")
    assert (power_used(link, result) <= 1 + 1e-6).all()
    assert (result.total_mse <= 4).all()


def test_other_antenna_counts_are_refused(rng):
    with pytest.raises(ValueError, match="^method.*N = 2 and M = 3"):
        design(rayleigh(rng, 1, 2, 3), "parallel")


def test_text_is_not_taken_for_a_truth_value(rng):
    with pytest.raises(ValueError, match="^rebalance must be True or False"):
        design(rayleigh(rng, 1), "parallel", rebalance="false")
