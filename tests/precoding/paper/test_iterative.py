import pickle

import numpy as np
import pytest
from gnuradio.twrelay import Link, design
from gnuradio.twrelay.precoding.paper import alternation
from gnuradio.twrelay.precoding.paper.source_step import solve_by_dual
from gnuradio.twrelay.precoding.result import at_full_relay_power
from hypothesis import given
from hypothesis import strategies as st
from precoding.links import gaussian, power_used, rayleigh


@pytest.mark.parametrize(
    ("n", "m", "streams"), [(2, 2, 2), (2, 2, 1), (2, 6, (2, 1)), (3, 2, (0, 2)), (4, 4, 4)]
)
def test_every_round_lowers_the_mse(rng, n, m, streams):
    link = rayleigh(rng, 10, n, m, snr_db=(30, 25, 28))
    found = design(link, "iterative", streams, rounds=20)
    assert found.history.shape == (10, 21)
    # Strictly, so that no round can have been undone.
    assert (np.diff(found.history) < 0).all()
    np.testing.assert_allclose(found.history[:, 0], design(link, "none", streams).total_mse)
    np.testing.assert_allclose(found.history[:, -1], found.total_mse)


@given(
    n=st.integers(1, 4),
    m=st.integers(1, 5),
    snr_db=st.tuples(*[st.integers(-40, 150)] * 3),
    seed=st.integers(0, 99),
    starts=st.integers(0, 2),
)
def test_any_link_keeps_its_limits_and_never_gets_worse(n, m, snr_db, seed, starts):
    rng = np.random.default_rng(seed)
    link = rayleigh(rng, 3, n, m, snr_db)
    streams = rng.permutation([rng.integers(least, min(n, m) + 1) for least in (0, 1)])
    found = design(link, "iterative", streams, rounds=6, starts=starts)
    assert (np.diff(found.history) <= 0).all()
    assert (power_used(link, found) <= 1 + 1e-9).all()
    # The two are worked out in different units, and an MSE can be as low as 1e-15 here.
    rounding = np.finfo(float).eps
    np.testing.assert_allclose(found.history[:, -1], found.total_mse, rtol=1e-5, atol=rounding)


def test_it_ends_where_no_small_change_of_the_relay_helps(rng):
    link = rayleigh(rng, 20, snr_db=10)

    def slope(rounds):
        found = design(link, "iterative", rounds=rounds)
        change = 1e-6 * gaussian(rng, 2, 2)
        up, down = (
            at_full_relay_power(link, found.a1, found.a2, found.ar + each).total_mse
            for each in (change, -change)
        )
        return abs(up - down).mean() / 2e-6

    assert slope(2000) < 1e-3 * slope(0)  # the last digits come slowly


@pytest.mark.parametrize(
    ("m", "streams", "snr_db", "rounds"),
    [(2, 2, 20, 50), (2, 1, 30, 20), (4, (2, 1), 10, 10), (3, (0, 1), 20, 10)],
)
def test_the_source_solvers_agree(rng, m, streams, snr_db, rounds):
    link = rayleigh(rng, 1, 2, m, snr_db)
    dual, cvxpy = (
        design(link, "iterative", streams, rounds=rounds, source_solver=name).history
        for name in ("dual", "cvxpy")
    )
    np.testing.assert_allclose(dual, cvxpy, rtol=1e-4)


def test_theorem_1(rng):
    """N streams each: with M < N the MSE falls to 2 (N − M), and with M ≥ N to zero."""
    from_identity = np.eye(3, dtype=complex)[None] / np.sqrt(3)
    for m, floor in ((1, 4), (2, 2), (3, 0)):
        link = rayleigh(rng, 5, 3, m, snr_db=[[[20]], [[80]]])
        # design() refuses more than M streams, for this very reason.
        start = from_identity, from_identity, np.eye(m, dtype=complex)[None]
        low, high = alternation.best_of_starts(link, start, 10, solve_by_dual).total_mse
        assert (low > high).all()
        assert (high > floor).all()
        np.testing.assert_allclose(high, floor, atol=1e-3)


def test_more_random_starts_are_never_worse(rng):
    link = rayleigh(rng, 20, snr_db=10)
    one, five, other = (
        design(link, "iterative", 1, rounds=10, starts=starts, seed=seed).total_mse
        for starts, seed in ((1, 0), (5, 0), (1, 1))
    )
    assert (five <= one).all()
    assert five.mean() < 0.98 * one.mean()
    assert (other != one).all()


def test_a_design_does_not_depend_on_its_place_in_the_batch(rng):
    # 4×4 links go 455 runs to a chunk, so the starts of link 151 lie in two chunks.
    link = rayleigh(rng, 160, 4, 4)
    whole, part = (design(x, "iterative", rounds=2, starts=3) for x in (link, link[:140:-1]))
    np.testing.assert_array_equal(whole[:140:-1].history, part.history)
    np.testing.assert_array_equal(whole[:140:-1].ar, part.ar)


def test_the_history_survives_indexing_pickling_and_balancing(rng):
    link = Link(*gaussian(rng, 2, 3, 4, 2, 2), power=(10, 10, 10))
    plain, even = (design(link, "iterative", rounds=5, balance=flag) for flag in (False, True))
    copy = pickle.loads(pickle.dumps(even))[1, 2]
    np.testing.assert_array_equal(copy.history, plain.history[1, 2])
    assert copy.mse1[0] == pytest.approx(copy.mse1[1])
    assert design(link[1, 2], "iterative", rounds=0).history.shape == (1,)


@pytest.mark.parametrize("source_solver", ["dual", "cvxpy"])
def test_zero_and_rank_one_channels_in_small_units(rng, source_solver):
    zero, line = np.zeros((3, 2)), gaussian(rng, 3, 1) @ gaussian(rng, 1, 2)
    h = np.array([[zero, zero, line], [zero, line, line]])
    link = Link(*1e-6 * h, power=(100, 100, 100), noise=(1e-12,) * 3)
    found = design(link, "iterative", rounds=4, source_solver=source_solver)
    plain = design(Link(*h, power=link.power), "iterative", rounds=4)
    np.testing.assert_allclose(found.total_mse, plain.total_mse, rtol=1e-4)
    np.testing.assert_allclose(found.total_mse[:2], 4)
    assert 2 < found.total_mse[2] < found.history[2, 0]  # one stream of two gets across each way
    assert (power_used(link, found) <= 1 + 1e-9).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("rounds", bad) for bad in (-1, 2.5, "50", 10**9)],
        *[("starts", bad) for bad in (-1, None, 10**9)],
        ("seed", -1),
        ("source_solver", "cvx"),
    ],
)
def test_bad_options_are_named(rng, name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        design(rayleigh(rng, 1), "iterative", **{name: value})


def test_an_snr_that_overflows_is_refused():
    with pytest.raises(ValueError, match="overflows"):
        design(Link(1e200 * np.eye(2), np.eye(2)), "iterative")
