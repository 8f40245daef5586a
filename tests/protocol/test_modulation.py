import itertools

import numpy as np
import pytest
from gnuradio.twrelay.bindings import _decisions
from gnuradio.twrelay.channels.rayleigh import complex_normal
from gnuradio.twrelay.protocol.modulation import constellation

every_constellation = pytest.mark.parametrize("bits", [1, 2, 4, 6])


@every_constellation
def test_unit_power_and_neighbours_differ_in_one_bit(bits):
    c = constellation(bits)
    assert np.mean(np.abs(c.points) ** 2) == pytest.approx(1, rel=1e-6)
    for a, b in itertools.combinations(range(2**bits), 2):
        if abs(c.points[a] - c.points[b]) < 2.01 * c.half_step:
            assert (a ^ b).bit_count() == 1


@every_constellation
def test_decides_for_the_nearest_point(bits, rng):
    c, heard = constellation(bits), complex_normal(rng, (500,)).astype(np.complex64)
    assert np.array_equal(c.decide(heard), np.abs(heard[:, None] - c.points).argmin(axis=1))


@every_constellation
def test_bits_survive_labels(bits, rng):
    c, data = constellation(bits), rng.integers(0, 2, 120, np.uint8)
    assert np.array_equal(c.to_bits(c.to_labels(data)), data)


@pytest.mark.parametrize(("bits", "mse"), [(1, 0.5), (2, 0.6), (2, 0.05), (4, 0.04), (6, 0.01)])
def test_soft_decisions_are_the_posterior_mean(bits, mse, rng):
    points, variance = constellation(bits).points, mse / (1 - mse)
    unbiased = rng.choice(points, (1, 200, 3)) + np.sqrt(variance) * complex_normal(
        rng, (1, 200, 3)
    )
    odds = np.exp(-(np.abs(unbiased[..., None] - points) ** 2) / variance)
    odds /= odds.sum(axis=-1, keepdims=True)
    mean = odds @ points
    doubt = (odds @ np.abs(points) ** 2 - np.abs(mean) ** 2).sum(axis=1).T

    estimates = ((1 - mse) * unbiased).astype(np.complex64)
    one, no_pilots = np.ones((3, 1, 1)), np.zeros((200, 3), np.uint8)
    model = one[..., :0], one, one, one[:, :0], np.full((3, 1), mse), bits, 0.0
    _, soft, summed, _ = _decisions.decide(estimates, [], estimates, no_pilots, *model, None)
    np.testing.assert_allclose(soft, mean, atol=1e-3)
    np.testing.assert_allclose(summed, doubt, rtol=0.02, atol=5e-3)
