import numpy as np
import pytest
from gnuradio.twrelay import Link, design
from gnuradio.twrelay.common.linalg import mmse_weights
from gnuradio.twrelay.precoding.methods import METHODS
from precoding.links import gaussian, power_used, rayleigh


def fitting(method, n=2):
    """N, M and unequal stream counts that the method takes."""
    m = n if method.startswith("parallel") else 2 * n
    return n, m, (1, 1) if method == "selection" else (n, n - 1)


@pytest.mark.parametrize("receiver", ["mmse", "zf"])
@pytest.mark.parametrize("method", METHODS)
def test_simulated_mse_matches_the_prediction(rng, method, receiver):
    n, m, streams = fitting(method)
    base, count = rayleigh(rng, 1, n, m)[0], 100_000
    link = Link(base.h1, base.h2, base.g1, base.g2, (30, 5, 80), (0.5, 2, 1.5))
    best = design(link, method, streams, receiver=receiver)
    s1, s2 = (gaussian(rng, d, count) for d in streams)
    up1, up2 = link.h1 @ best.a1 @ s1, link.h2 @ best.a2 @ s2
    sent = best.ar @ (up1 + up2 + np.sqrt(1.5) * gaussian(rng, m, count))
    y1 = link.g1 @ (sent - best.ar @ up1) + np.sqrt(0.5) * gaussian(rng, 2, count)
    y2 = link.g2 @ (sent - best.ar @ up2) + np.sqrt(2) * gaussian(rng, 2, count)
    np.testing.assert_allclose((abs(best.w1 @ y1 - s2) ** 2).mean(axis=1), best.mse1, rtol=0.02)
    np.testing.assert_allclose((abs(best.w2 @ y2 - s1) ** 2).mean(axis=1), best.mse2, rtol=0.02)
    assert (abs(sent) ** 2).sum(axis=0).mean() == pytest.approx(80, rel=0.02)


def test_the_zf_receiver_inverts_the_channel_with_the_least_noise(rng):
    link = rayleigh(rng, 20, 3, 3)
    best, forced = (design(link, "none", 2, receiver=name) for name in ("mmse", "zf"))
    channel = link.g1 @ forced.ar @ link.h2 @ forced.a2
    np.testing.assert_allclose(forced.w1 @ channel, np.tile(np.eye(2), (20, 1, 1)), atol=1e-9)
    plain = np.linalg.pinv(channel)
    noise = (abs(plain @ link.g1 @ forced.ar) ** 2).sum(axis=-1) + (abs(plain) ** 2).sum(axis=-1)
    assert (best.mse1 < forced.mse1).all()
    assert (forced.mse1 < noise).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("receiver", ["mmse", "zf"])
def test_degenerate_channels_get_a_finite_design_within_the_limits(rng, method, receiver):
    n, m, _ = fitting(method)
    full, zero = gaussian(rng, m, n), np.zeros((m, n))
    line = gaussian(rng, m, 1) @ gaussian(rng, 1, n)
    pairs = np.array([(a, b) for a in (full, zero, line) for b in (full, zero, line)])
    for g in (pairs, pairs[::-1]):
        link = Link(*pairs.swapaxes(0, 1), *g.transpose(1, 0, 3, 2), power=(100, 100, 100))
        result = design(link, method, receiver=receiver)
        assert np.isfinite(result.total_mse).all()
        assert (power_used(link, result) <= 1 + 1e-6).all()


@pytest.mark.parametrize("method", METHODS)
def test_designs_do_not_depend_on_units_or_on_the_batch(rng, method):
    n, m, streams = fitting(method)
    link = rayleigh(rng, 4, n, m, snr_db=10)
    channels = (1e-6 * each for each in (link.h1, link.h2, link.g1, link.g2))
    tiny = Link(*channels, link.power, 1e-12 * link.noise)
    expected = design(link, method, streams).total_mse
    np.testing.assert_allclose(design(tiny, method, streams).total_mse, expected, rtol=2e-3)
    np.testing.assert_allclose(design(link[2], method, streams).total_mse, expected[2], rtol=1e-6)


def test_the_designs_rank_as_the_paper_says(rng):
    def means(link, *methods):
        return [design(link, method).total_mse.mean() for method in methods]

    square = Link(*gaussian(rng, 2, 500, 2, 2), power=(100, 100, 100))
    none, uniform, parallel, direct = means(
        square, "none", "parallel-uniform", "parallel", "direct"
    )
    assert none > uniform > parallel > direct
    wide = Link(*gaussian(rng, 2, 60, 4, 2), power=(100, 100, 100))
    zf, mmse, *joint = means(wide, "relay-zf", "relay-mmse", "direct", "iterative")
    assert zf > mmse > max(joint)


def test_none_is_scaled_identities_at_full_power(rng):
    link = rayleigh(rng, 5, m=3)
    plain = design(link, "none", streams=(2, 1))
    np.testing.assert_allclose(power_used(link, plain), 1)
    np.testing.assert_allclose(plain.a1[0], np.sqrt(50) * np.eye(2))
    np.testing.assert_allclose(plain.a2[0], np.sqrt(50) * np.ones((2, 1)))
    np.testing.assert_allclose(plain.ar[0], plain.ar[0, 0, 0] * np.eye(3))


@pytest.mark.parametrize("method", ["direct", "parallel", "none"])
@pytest.mark.parametrize("streams", [(2, 2), (4, 3), (1, 4), (0, 3)])
def test_balancing_equalises_streams_at_the_same_total(rng, method, streams):
    link = rayleigh(rng, 10, 4, 4, snr_db=10)
    plain, even = design(link, method, streams), design(link, method, streams, balance=True)
    np.testing.assert_allclose(even.total_mse, plain.total_mse)
    np.testing.assert_allclose(power_used(link, even), power_used(link, plain))
    for mse in (even.mse1, even.mse2):
        np.testing.assert_allclose(mse[:, 1:], mse[:, :-1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "best"}, "'best'.*direct"),
        ({"rounds": 5}, "'rounds'.*start, sources"),
        ({"method": "none", "start": None}, "'start'"),
        *[({"streams": bad}, "^streams") for bad in (3, 0, -1, 1.5, "2", (1, 1, 1))],
        ({"receiver": "ml"}, "^receiver"),
        ({"method": "relay-zf"}, "^method.*M ≥ 2N"),
        ({"start": "warm"}, "^start"),
        ({"start": design(Link(np.eye(3), np.eye(3)))}, "^start.ar"),
        ({"sources": 1}, "^sources"),
        ({"sources": (np.eye(2), np.ones((5, 2, 2)))}, r"^sources\[1\]"),
        ({"sources": (np.eye(2), np.eye(2)), "streams": 1}, "^sources"),
        ({"sources": (np.eye(2), np.eye(2)), "balance": True}, "^balance"),
    ],
)
def test_bad_arguments_are_named(rng, arguments, message):
    with pytest.raises(ValueError, match=message):
        design(rayleigh(rng, 3), **arguments)


def test_an_snr_that_overflows_is_refused():
    with pytest.raises(ValueError, match="overflows"):
        design(Link(1e200 * np.eye(2), np.eye(2)))


@pytest.mark.parametrize("scale", [0, 1e-9, 1, 1e9])
def test_mmse_weights_without_noise_invert_a_singular_channel(scale):
    channel = scale * np.array([[1, 2j], [1, 2j]])
    weights = mmse_weights(channel, np.zeros((2, 2)))
    np.testing.assert_allclose(weights @ channel, np.linalg.pinv(channel) @ channel, atol=1e-9)
