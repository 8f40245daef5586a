import itertools

import numpy as np
import pytest
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.coding.modulation import constellation

every_constellation = pytest.mark.parametrize("bits", [1, 2, 4, 6, 8])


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
