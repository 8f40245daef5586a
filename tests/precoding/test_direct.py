import signal
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.twrelay import Link, design
from gnuradio.twrelay.bindings import _design
from gnuradio.twrelay.precoding.result import at_full_relay_power, evaluate
from hypothesis import given
from hypothesis import strategies as st
from precoding import links
from precoding.links import gaussian, power_used, rayleigh

FIXED = [(2, m, (d, d)) for m in (2, 3, 4) for d in (1, 2)] + [(4, 4, (4, 4))]
SIZES = [*FIXED, (2, 2, (2, 1)), (2, 3, (0, 2)), (1, 1, (1, 1)), (3, 5, (2, 3)), (3, 2, (2, 2))]


@pytest.fixture(params=[128, 256, 512])
def simd_bits(request):
    if _design.limit_simd(request.param) != request.param:
        _design.limit_simd(512)
        pytest.skip(f"this processor has no {request.param}-bit vectors")
    yield request.param
    _design.limit_simd(512)


def ill_conditioned(link, factor):
    """With each channel's least singular value multiplied by `factor`."""
    channels = []
    for channel in link.h1, link.h2, link.g1, link.g2:
        u, s, v = np.linalg.svd(channel, full_matrices=False)
        s[..., -1] *= factor
        channels.append(u * s[..., None, :] @ v)
    return Link(*channels, link.power, link.noise)


def mixed_links(rng, count, n=2, m=2):
    """From −20 to 80 dB and of any rank, so that they take every path through the solver."""
    link = rayleigh(rng, count, n, m, snr_db=rng.uniform(-20, 80, (count, 1)))
    link = ill_conditioned(link, rng.choice([1, 1, 0.03, 0], count))
    return replace(link, h1=link.h1 * rng.choice([0, 1], (count, 1, 1), p=[0.05, 0.95]))


def assert_identical(found, expected):
    for name, array in vars(expected).items():
        np.testing.assert_array_equal(getattr(found, name), array, err_msg=name)


def assert_as_good(found, reference):
    ratio = found / reference
    assert ratio.mean() <= 1.005
    assert (ratio <= 1.05).mean() >= 0.99


@pytest.mark.parametrize(("n", "m", "streams"), SIZES)
def test_cost_and_gradient_match_numpy_and_finite_differences(rng, simd_bits, n, m, streams):
    base = rayleigh(rng, 1, n, m)[0]
    link = Link(base.h1, base.h2, base.g1, base.g2, (30, 5, 80), (0.5, 2, 1.5))
    point = links.random_point(rng, link, streams)

    def cost(at):
        h, g = (link.h1, link.h2), (link.g1, link.g2)
        return _design.cost(h, g, link.power, link.noise, streams, at)

    value, gradient = cost(point)
    expected_value, expected_gradient = links.cost_and_gradient(link, streams, point)
    assert value == pytest.approx(expected_value, abs=1e-10)
    np.testing.assert_allclose(gradient, expected_gradient, atol=1e-10)
    steps = 1e-6 * np.eye(len(point))
    differences = [(cost(point + step)[0] - cost(point - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, differences, atol=1e-7)


@pytest.mark.parametrize(("n", "m", "streams"), SIZES)
def test_as_good_as_scipy(rng, n, m, streams):
    link = rayleigh(rng, 4, n, m, snr_db=[[0], [10], [20], [30]])
    best = [links.scipy_optimum(rng, link[k], streams) for k in range(4)]
    assert_as_good(design(link, streams=streams).total_mse, best)


@pytest.mark.parametrize("snr_db", [(60, 10, 30), (20, 60, 20), (-20, 0, 60), (60, 60, -10)])
def test_as_good_as_scipy_at_very_unequal_powers(rng, snr_db):
    link = rayleigh(rng, 4, snr_db=snr_db)
    best = [links.scipy_optimum(rng, link[k], (2, 2)) for k in range(4)]
    assert_as_good(design(link).total_mse, best)


def test_one_way_scalar_link_matches_theory():
    up, down = 30 * 4, 50 * 9
    link = Link([[2]], [[1]], [[1]], [[3j]], power=(30, 1, 50))
    snr = up * down / (up + down + 1)
    assert design(link, streams=(1, 0)).total_mse == pytest.approx(1 / (1 + snr), rel=1e-3)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_units_do_not_matter(rng, scale):
    link = rayleigh(rng, 100)
    channels = [scale * each for each in (link.h1, link.h2, link.g1, link.g2)]
    scaled = Link(*channels, link.power, link.noise * scale**2)
    np.testing.assert_allclose(design(scaled).total_mse, design(link).total_mse, rtol=1e-3)


@given(st.data(), st.integers(1, 5), st.integers(1, 5), st.integers(0, 2**32))
def test_any_link_gets_a_sound_design(data, n, m, seed):
    rng, most = np.random.default_rng(seed), min(n, m)
    streams = data.draw(st.tuples(st.integers(0, most), st.integers(0, most)).filter(any))
    ranks = data.draw(st.lists(st.integers(0, most), min_size=4, max_size=4))
    h1, h2, g1, g2 = (gaussian(rng, 6, m, rank) @ gaussian(rng, 6, rank, n) for rank in ranks)
    link = Link(h1, h2, g1.swapaxes(1, 2), g2.swapaxes(1, 2), 10 ** rng.uniform(-2, 6, (6, 3)))
    best = design(link, streams=streams)
    assert (power_used(link, best) <= 1 + 1e-6).all()
    assert (best.total_mse <= 1.01 * design(link, "none", streams).total_mse).all()
    again = evaluate(link, best.a1, best.a2, best.ar)
    for name in ("w1", "w2", "mse1", "mse2", "total_mse"):
        np.testing.assert_allclose(getattr(best, name), getattr(again, name), rtol=1e-4, atol=1e-6)


def test_sixteen_antennas(rng):
    link = rayleigh(rng, 1, 16, 16)
    best = design(link)
    assert best.total_mse < 0.7 * design(link, "none").total_mse
    assert power_used(link, best).max() <= 1 + 1e-6


def test_channels_that_the_identity_misses():
    h, g = [[0, 1], [0, 0]], [[0, 1], [0, 0]]
    assert design(Link(h, h, g, g, power=(100, 100, 100)), streams=1).total_mse < 0.07


@pytest.mark.parametrize(("n", "m", "streams"), SIZES)
def test_each_vector_width_is_as_good_as_the_portable_code(rng, simd_bits, n, m, streams):
    link = rayleigh(rng, 100, n, m, snr_db=rng.uniform(0, 50, (100, 1)))
    found = design(link, streams=streams)
    assert power_used(link, found).max() <= 1 + 1e-6
    plain = evaluate(link, found.a1, found.a2, found.ar)
    np.testing.assert_allclose(found.total_mse, plain.total_mse, rtol=1e-6)
    _design.limit_simd(128)
    assert_as_good(found.total_mse, design(link, streams=streams).total_mse)


@pytest.mark.parametrize(("n", "m"), [(2, 2), (3, 4)])
@pytest.mark.parametrize("kind", ["cold", "warm", "fixed sources"])
def test_a_result_does_not_depend_on_the_rest_of_the_batch(rng, simd_bits, n, m, kind):
    link = mixed_links(rng, 70, n, m)
    earlier = design(replace(link, h2=link.h2 + 0.03 * gaussian(rng, 70, m, n)))

    def solve(index):
        start = earlier[index]
        sources = (start.a1, start.a2) if kind == "fixed sources" else None
        return design(link[index], start=None if kind == "cold" else start, sources=sources)

    whole = solve(slice(None))
    for index in rng.permutation(70), slice(5, 18), 7, 69:
        assert_identical(solve(index), whole[index])
    assert solve(slice(0)).w1.shape == (0, n, n)


def test_a_result_does_not_depend_on_the_thread_count(rng):
    link = mixed_links(rng, 5000)
    arguments = (link.h1, link.h2), (link.g1, link.g2), link.power, link.noise, (2, 2)
    alone = _design.solve(*arguments, threads=1)
    for threads in 0, 2, 3:
        for found, expected in zip(_design.solve(*arguments, threads=threads), alone, strict=True):
            np.testing.assert_array_equal(found, expected)


def test_a_link_that_overflows_leaves_its_lane_clean(rng):
    link = rayleigh(rng, 100)
    h1 = link.h1 * np.where(np.arange(100) < 40, 1e200, 1)[:, None, None]
    faint = np.where(np.arange(100) < 40, 1e-30, 1)[:, None, None]  # overflows single precision
    start = design(link)
    rest = (link.g1, link.g2), link.power, link.noise, (2, 2)
    for h, a1 in (h1, start.a1), (link.h1, start.a1 / faint):
        ar = _design.solve((h, link.h2), *rest, (a1, start.a2), start.ar)[2]
        np.testing.assert_array_equal(ar[40:], design(link[40:], start=start[40:]).ar)


def test_weak_streams_are_not_left_switched_off(rng):
    link = ill_conditioned(rayleigh(rng, 100, snr_db=40), 0.03)
    found = design(link).total_mse
    starts = (evaluate(link, *gaussian(rng, 3, 100, 2, 2)) for _ in range(8))
    best = np.min([found, *(design(link, start=start).total_mse for start in starts)], axis=0)
    assert (found / best).mean() < 1.01
    assert (found < 1.9).mean() > 0.4  # with one stream off each way it is above 2


@pytest.mark.parametrize(("n", "m", "streams"), SIZES)
def test_scaling_to_the_relay_limit_matches_numpy(rng, simd_bits, n, m, streams):
    link = replace(rayleigh(rng, 20, n, m, (10, 20, 30)), noise=(0.5, 2, 3))
    a1, a2 = (gaussian(rng, 20, n, d) for d in streams)
    ar = gaussian(rng, 20, m, m) * np.array([0, 1e-100, 1e100] + [1] * 17)[:, None, None]
    used = power_used(link, evaluate(link, a1, a2, ar))[:, 2]
    expected = evaluate(link, a1, a2, ar / np.sqrt(np.where(used > 0, used, 1))[:, None, None])
    found = at_full_relay_power(link, a1, a2, ar)
    for name, array in vars(expected).items():
        np.testing.assert_allclose(getattr(found, name), array, rtol=1e-7, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("m", [2, 4])
@pytest.mark.parametrize("kind", ["other", "weak stream", "one stream", "silent", "zero", "quiet"])
def test_a_warm_start_ends_as_well_as_a_cold_one(rng, m, kind):
    link = rayleigh(rng, 200, m=m, snr_db=(50, 20, 20) if kind == "quiet" else 20)
    start = {
        "other": lambda: design(rayleigh(rng, 200, m=m)),
        "weak stream": lambda: design(replace(link, h1=link.h1 * [1, 1e-3])),
        "one stream": lambda: design(link, streams=1),
        "silent": lambda: design(link, streams=(2, 0)),
        "zero": lambda: evaluate(link, np.zeros((2, 2)), np.zeros((2, 2)), np.zeros((m, m))),
        "quiet": lambda: design(replace(link, h1=link.h1 / 30)),
    }[kind]()
    assert_as_good(design(link, start=start).total_mse, design(link).total_mse)


@pytest.mark.parametrize("balance", [False, True])
@pytest.mark.parametrize("snr_db", [5, 20])
def test_warm_starts_hold_the_sources_steady(rng, snr_db, balance):
    link = rayleigh(rng, 100, snr_db=snr_db)
    first = latest = design(link, balance=balance)
    for _ in range(30):
        estimate = replace(link, h1=link.h1 + 1e-3 * gaussian(rng, 100, 2, 2))
        latest = design(estimate, balance=balance, start=latest)
    moved = np.linalg.norm(latest.a1 - first.a1, axis=(1, 2)) / np.sqrt(link.power[:, 0])
    assert np.quantile(moved, 0.9) < 0.05


def test_warm_starts_follow_a_fading_channel(rng):
    h, latest = gaussian(rng, 2, 200, 2, 2), None
    for _ in range(100):
        h = 0.999 * h + np.sqrt(1 - 0.999**2) * gaussian(rng, *h.shape)
        link = Link(*h, power=(100, 100, 100))
        latest = design(link, start=latest)
    assert_as_good(latest.total_mse, design(link).total_mse)


@pytest.mark.parametrize("warm", [False, True])
def test_fixed_sources_are_kept_and_get_their_best_relay(rng, warm):
    link = rayleigh(rng, 100, m=3)
    joint = design(link, streams=(2, 1))
    start = design(rayleigh(rng, 100, m=3)) if warm else None
    refit = design(link, sources=(joint.a1, joint.a2), start=start)
    np.testing.assert_array_equal(refit.a1, joint.a1)
    np.testing.assert_array_equal(refit.a2, joint.a2)
    np.testing.assert_allclose(power_used(link, refit)[:, 2], 1)
    assert_as_good(refit.total_mse, joint.total_mse)


def test_a_signal_interrupts_a_long_batch(rng):
    def interrupt(*_):
        raise KeyboardInterrupt

    # Uninterrupted, this batch would outlast the test's time limit.
    link = replace(rayleigh(rng, 1, 16, 16, snr_db=40), noise=np.ones((10_000, 3)))
    previous = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            design(link)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
