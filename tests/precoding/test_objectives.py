"""Sum rate, weights, unequal sources and large relays."""

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay import Link, design, evaluate
from gnuradio.twrelay.bindings import _design
from hypothesis import given
from hypothesis import strategies as st
from precoding.links import gaussian, power_used, random_point, rayleigh
from precoding.optimiser import best_score, score
from scipy.optimize import minimize_scalar

OBJECTIVES = [("rate", (1, 1)), ("rate", (0.3, 1)), ("mse", (1, 0.2))]


def links_of(rng, count, n1, m, n2, snr_db=20):
    channels = (gaussian(rng, count, *each) for each in ((m, n1), (m, n2), (n1, m), (n2, m)))
    return Link(*channels, power=np.ones(3) * 10 ** (np.asarray(snr_db) / 10), noise=(1, 2, 0.5))


@pytest.mark.parametrize(("objective", "weights"), OBJECTIVES)
@pytest.mark.parametrize("streams", [(3, 3), (1, 2)])
def test_the_gradient_matches_finite_differences(rng, objective, weights, streams):
    link = rayleigh(rng, 1, 3, 4, 10)[0]
    problem = (link.h1, link.h2), (link.g1, link.g2), link.power, link.noise, streams
    point = random_point(rng, link, streams)

    def cost(at):
        return _design.cost(*problem, at, objective == "rate", weights)

    differences = [
        cost(point + step)[0] - cost(point - step)[0] for step in 1e-6 * np.eye(len(point))
    ]
    np.testing.assert_allclose(cost(point)[1], np.divide(differences, 2e-6), atol=1e-7)


@pytest.mark.parametrize(
    ("antennas", "objective", "weights"),
    [
        *(((2, 2, 2), *each) for each in OBJECTIVES),
        ((2, 4, 2), "rate", (1, 1)),
        ((3, 3, 2), "rate", (1, 1)),
        ((1, 5, 2), "mse", (1, 1)),  # the optimiser has all five antennas
    ],
)
def test_as_good_as_an_independent_optimiser(rng, antennas, objective, weights):
    link = links_of(rng, 4, *antennas, [[0], [10], [20], [30]])
    found = design(link, objective=objective, weights=weights)
    ours = score(link, found.a1, found.a2, found.ar, objective, weights)
    best = [best_score(rng, link[k], objective, weights, starts=2) for k in range(4)]
    assert np.mean(ours / best if objective == "rate" else best / ours) >= 0.995
    assert power_used(link, found).max() <= 1 + 1e-6


@given(
    st.tuples(st.integers(1, 4), st.sampled_from([1, 2, 3, 5, 9, 33, 64]), st.integers(1, 4)),
    st.sampled_from([*OBJECTIVES, ("mse", (1, 1)), ("rate", (0, 1)), ("mse", (1, 0))]),
    st.integers(0, 2**32),
)
def test_any_link_gets_a_sound_design(antennas, aim, seed):
    rng = np.random.default_rng(seed)
    link = links_of(rng, 6, *antennas, rng.uniform(-20, 50, (6, 1)))
    h2 = link.h2 * np.array([0, 1e-9, 1, 1, 1, 1])[:, None, None]
    h2[2, :, 0] = link.h1[2, :, 0]  # the two uplinks share a direction
    link = Link(link.h1, h2, link.g1, link.g2, link.power, link.noise)
    options = dict(zip(("objective", "weights"), aim, strict=True))
    best, plain = design(link, **options), design(link, "none")
    sign = 1 if aim[0] == "rate" else -1
    for result in (
        best,
        design(link, start=best, **options),
        design(link, "relay-direct", **options),
    ):
        assert result.streams == (min(antennas),) * 2
        assert (power_used(link, result) <= 1 + 1e-6).all()
        ours, unprecoded = (
            score(link, each.a1, each.a2, each.ar, *aim) for each in (result, plain)
        )
        assert (sign * (ours - unprecoded) > -0.01 * abs(unprecoded) - 1e-9).all()
        again = evaluate(link, result.a1, result.a2, result.ar)
        for name in ("w1", "w2", "mse1", "mse2", "total_mse"):
            np.testing.assert_allclose(getattr(result, name), getattr(again, name), 1e-4, 1e-6)
    np.testing.assert_allclose(power_used(link, plain), 1)
    for i, bound in enumerate(twrelay.cut_set_bound(link)):
        rate = (best.rate1, best.rate2)[i]
        np.testing.assert_allclose(
            rate, score(link, best.a1, best.a2, best.ar, "rate", np.eye(2)[i]), atol=1e-8
        )
        assert (rate <= bound + 1e-9).all()


@pytest.mark.parametrize("method", ["direct", "iterative"])
def test_zero_forcing_a_stream_that_is_off_never_beats_mmse(rng, method):
    link = rayleigh(rng, 300, snr_db=rng.uniform(-15, 5, (300, 1)))
    mmse = design(link, method)
    forced = design(link, lambda *_: (mmse.a1, mmse.a2, mmse.ar), receiver="zf")
    assert forced.total_mse.max() > 1e8
    assert ((forced.sum_rate >= 0) & (forced.sum_rate <= mmse.sum_rate + 1e-9)).all()


def test_a_large_relay_does_as_well_as_the_small_one_that_it_hides(rng):
    small = rayleigh(rng, 50, 2, 4)
    up, down = (np.linalg.qr(gaussian(rng, 50, 64, 4))[0] for _ in range(2))
    back = down.conj().swapaxes(1, 2)
    large = Link(up @ small.h1, up @ small.h2, small.g1 @ back, small.g2 @ back, small.power)
    assert design(large).total_mse.mean() == pytest.approx(design(small).total_mse.mean(), rel=3e-3)
    np.testing.assert_array_equal(design(large[7]).ar, design(large).ar[7])


def test_the_bound_is_the_worse_hops_water_filling(rng):
    link = links_of(rng, 5, 2, 3, 2, [[-10], [0], [5], [10], [30]])

    def capacity(channel, snr):
        gains = np.linalg.eigvalsh(channel.conj().T @ channel)[-2:] * snr
        split = minimize_scalar(
            lambda p: -np.log2(1 + gains * (p, 1 - p)).sum(), bounds=(0, 1), method="bounded"
        )
        return -split.fun

    for one in link:
        up, down = one.power[1] / one.noise[2], one.power[2] / one.noise[0]
        expected = min(capacity(one.h2, up), capacity(one.g1, down)) / 2
        assert twrelay.cut_set_bound(one)[0] == pytest.approx(expected, rel=1e-4)


def test_relay_direct_is_the_fair_relay_only_baseline(rng):
    h1, h2 = gaussian(rng, 2, 2000, 4, 2)
    link = Link(h1, h2, power=(10**1.5,) * 3)
    found = {name: design(link, name) for name in ("direct", "relay-direct", "relay-mmse", "none")}
    np.testing.assert_array_equal(found["relay-direct"].a1, found["none"].a1)
    means = [each.total_mse.mean() for each in found.values()]
    assert means[:3] == pytest.approx([0.297, 0.314, 0.689], rel=0.04)


@pytest.mark.parametrize(
    "weights", [(0, 0), (-1, 2), (1, np.nan), (1, np.inf), 1.5, "ab", (1, 2, 3), None]
)
def test_bad_weights_are_named(rng, weights):
    with pytest.raises(ValueError, match="weights must be"):
        design(rayleigh(rng, 1), weights=weights)


@pytest.mark.parametrize("method", ["iterative", "parallel", "selection", "relay-zf", "relay-mmse"])
def test_the_papers_methods_refuse_unequal_sources(rng, method):
    with pytest.raises(ValueError, match=r"as many antennas at one source.*N1=1, M=4, N2=2"):
        design(links_of(rng, 1, 1, 4, 2), method)


@pytest.mark.parametrize("name", ["design.npz", "design.mat"])
def test_a_design_for_unequal_sources_is_stored_whole(rng, tmp_path, name):
    link = links_of(rng, 3, 3, 20, 1)
    twrelay.save_design(tmp_path / name, best := design(link, objective="rate"), link)
    np.testing.assert_allclose(twrelay.load_design(tmp_path / name).sum_rate, best.sum_rate)
    assert twrelay.load_channels(tmp_path / name).link(0).antennas == (3, 20, 1)
