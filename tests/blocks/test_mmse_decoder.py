import numpy as np
import pytest
from block_harness import gaussian, plain_product, stream, tag
from gnuradio import twrelay
from numpy.testing import assert_allclose, assert_array_equal


def covariance(rng, *shape):
    root = gaussian(rng, *shape, 2 * shape[-1])
    return 0.05 * root @ root.conj().swapaxes(-1, -2)


def information_form(channel, noise_cov):
    """(I + Fᴴ C⁻¹ F)⁻¹ Fᴴ C⁻¹, which the matrix inversion lemma makes equal to the block's."""
    matched = channel.conj().swapaxes(-1, -2) @ np.linalg.inv(noise_cov.astype(complex))
    return np.linalg.inv(np.eye(channel.shape[-1]) + matched @ channel) @ matched


@pytest.mark.parametrize("chunk", [None, 1, 4])
def test_each_tag_replaces_its_own_matrix(chunk, rng):
    f, c, y = gaussian(rng, 3, 4, 3, 2), covariance(rng, 3, 4, 3), gaussian(rng, 3, 12, 4)
    tags = [tag(3, "twr_noise_cov", c[1]), tag(6, "twr_channel", f[1])]
    tags += [tag(9, "twr_channel", f[2]), tag(9, "twr_noise_cov", c[2])]
    block = twrelay.mmse_decoder(f[0], c[0])
    decoded, seen = stream(block, y, {0: tags}, chunk)
    for start, i, j in (0, 0, 0), (3, 0, 1), (6, 1, 1), (9, 2, 2):
        expected = plain_product(information_form(f[i], c[j]), y[:, start : start + 3])
        assert_allclose(decoded[:, start : start + 3], expected, atol=2e-5)
    assert seen == [[], []]
    assert_array_equal(block.noise_cov(), c[2])


def test_one_noise_covariance_serves_all_subcarriers(rng):
    f, c, y = gaussian(rng, 4, 2, 2), covariance(rng, 2), gaussian(rng, 2, 5, 4)
    block = twrelay.mmse_decoder(f, np.eye(2))
    block.set_noise_cov(c)
    assert_allclose(stream(block, y)[0], plain_product(information_form(f, c), y), atol=2e-5)


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1e6, 1e12])
def test_units_do_not_matter(unit, rng):
    f, c, y = gaussian(rng, 3, 2), covariance(rng, 3), gaussian(rng, 3, 5, 1)
    scaled, _ = stream(twrelay.mmse_decoder(unit * f, unit**2 * c), unit * y)
    assert_allclose(scaled, plain_product(information_form(f, c), y), atol=2e-5)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("noise", [np.zeros((3, 3)), np.diag([1e-9, 0, 0]), 1e-9 * np.eye(3)])
def test_an_unused_stream_is_zero_and_the_other_exact(unit, noise, rng):
    f, s = unit * gaussian(rng, 3, 2), gaussian(rng, 2, 5, 1)
    f[:, 1] = 0
    decoded, _ = stream(twrelay.mmse_decoder(f, unit**2 * noise), plain_product(f, s))
    assert_allclose(decoded[0], s[0], atol=1e-4)
    assert not decoded[1].any()


@pytest.mark.parametrize("channel", [0, 1e-44, 1, 1e38])
@pytest.mark.parametrize("noise", [np.zeros((2, 2)), np.ones((2, 2)), -np.eye(2), [[0, 1], [0, 0]]])
def test_degenerate_matrices_give_finite_output(channel, noise, rng):
    block = twrelay.mmse_decoder(np.full((2, 2), channel), noise)
    decoded, _ = stream(block, gaussian(rng, 2, 5, 1))
    assert np.isfinite(decoded).all()
    assert channel or not decoded.any()


@pytest.mark.parametrize(
    ("channel", "noise_cov", "name"),
    [
        ([1, 2], np.eye(2), "channel"),
        ([[np.inf]], [[1]], "channel"),
        ([[1]], [[np.nan]], "noise_cov"),
        (np.ones((3, 2)), np.eye(2), "noise_cov"),
        (np.ones((2, 2)), np.ones((4, 2, 2)), "noise_cov"),
        (np.ones((3, 2, 2)), np.ones((4, 2, 2)), "noise_cov"),
    ],
)
def test_a_bad_argument_is_named(channel, noise_cov, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        twrelay.mmse_decoder(channel, noise_cov)
