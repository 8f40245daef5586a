import numpy as np
import pytest
from gnuradio.twrelay import Link, design
from gnuradio.twrelay.precoding.linalg import mmse_weights
from gnuradio.twrelay.precoding.methods import METHODS
from precoding.links import gaussian, power_used, rayleigh


@pytest.mark.parametrize("method", METHODS)
def test_simulated_mse_matches_the_prediction(rng, method):
    base, count = rayleigh(rng, 1, m=3)[0], 100_000
    link = Link(base.h1, base.h2, base.g1, base.g2, (30, 5, 80), (0.5, 2, 1.5))
    best = design(link, method, streams=(2, 1))
    s1, s2 = gaussian(rng, 2, count), gaussian(rng, 1, count)
    up1, up2 = link.h1 @ best.a1 @ s1, link.h2 @ best.a2 @ s2
    sent = best.ar @ (up1 + up2 + np.sqrt(1.5) * gaussian(rng, 3, count))
    y1 = link.g1 @ (sent - best.ar @ up1) + np.sqrt(0.5) * gaussian(rng, 2, count)
    y2 = link.g2 @ (sent - best.ar @ up2) + np.sqrt(2) * gaussian(rng, 2, count)
    np.testing.assert_allclose((abs(best.w1 @ y1 - s2) ** 2).mean(axis=1), best.mse1, rtol=0.02)
    np.testing.assert_allclose((abs(best.w2 @ y2 - s1) ** 2).mean(axis=1), best.mse2, rtol=0.02)
    assert (abs(sent) ** 2).sum(axis=0).mean() == pytest.approx(80, rel=0.02)


def test_none_is_scaled_identities_at_full_power(rng):
    link = rayleigh(rng, 5, m=3)
    plain = design(link, "none", streams=(2, 1))
    np.testing.assert_allclose(power_used(link, plain), 1)
    np.testing.assert_allclose(plain.a1[0], np.sqrt(50) * np.eye(2))
    np.testing.assert_allclose(plain.a2[0], np.sqrt(50) * np.ones((2, 1)))
    np.testing.assert_allclose(plain.ar[0], plain.ar[0, 0, 0] * np.eye(3))


@pytest.mark.parametrize("method", METHODS)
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
