"""The kernels for payload and control cells against plain NumPy."""

import numpy as np
import pytest
from gnuradio.twrelay.bindings import _decisions, _payload
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.coding.modulation import constellation
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

masks = arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=20), elements=st.booleans())
modulations = st.sampled_from([1, 2, 4, 6, 8])


def noise(rng, *shape):
    return complex_normal(rng, shape).astype(np.complex64)


@given(masks, modulations, st.integers(0, 3))
def test_payload_goes_between_the_pilots_and_comes_back(mask, bits, streams):
    rng, points = np.random.default_rng(0), constellation(bits).points
    pilots = noise(rng, 3, *mask.shape)
    labels = rng.integers(0, len(points), (streams, np.sum(mask == 0)), np.uint8)
    expected = pilots.copy()
    expected[:streams, mask == 0], expected[streams:] = points[labels], 0
    cells = _payload.PayloadCells(mask)
    symbols = cells.place(pilots, labels, points)
    assert np.array_equal(symbols, expected)
    assert np.array_equal(cells.pick(symbols[:streams]), points[labels])
    values = np.arange(2 * mask.shape[1], dtype=np.float32).reshape(2, -1)
    assert np.array_equal(cells.spread(values), values[:, np.nonzero(mask == 0)[1]])


@given(modulations, st.integers(0, 300), st.floats(0, 2))
def test_errors_are_those_of_the_nearest_points(bits, cells, spread):
    rng, points = np.random.default_rng(cells), constellation(bits).points
    sent = rng.integers(0, len(points), (2, cells), np.uint8)
    gain = rng.uniform(0.1, 1, sent.shape).astype(np.float32)
    estimates = gain * (points[sent] + np.float32(spread) * noise(rng, 2, cells))
    np.testing.assert_allclose(_payload.unbias(estimates, gain), estimates / gain, rtol=1e-6)
    nearest = abs((estimates / gain)[..., None] - points).argmin(axis=-1).astype(np.uint8)
    squared, wrong = _payload.compare(estimates, gain, sent, bits)
    assert wrong == np.unpackbits(nearest ^ sent).sum()
    assert squared == pytest.approx(np.sum(abs(estimates - points[sent]) ** 2), rel=1e-4)


def test_what_does_not_fit_is_refused(rng):
    symbols, gain = noise(rng, 1, 2, 3), np.ones(5, np.float32)
    with pytest.raises(ValueError, match="mask must hold zeros and ones"):
        _payload.PayloadCells(np.full((2, 3), 2, np.uint8))
    with pytest.raises(ValueError, match=r"symbols must have ports of shape \(3, 2\)"):
        _payload.PayloadCells(np.zeros((3, 2), np.uint8)).pick(symbols)
    with pytest.raises(ValueError, match="gain must have an entry for each"):
        _payload.unbias(symbols, gain)


@pytest.mark.parametrize(("first", "stride"), [(0, 1), (1, 2)])
@pytest.mark.parametrize("bits", [1, 2, 4, 6, 8])
def test_control_is_combined_over_the_antennas_and_turned_back(bits, first, stride, rng):
    channel, phases = noise(rng, 52, 3), 0.3 + 0.02 * np.arange(8)
    sent = rng.choice(constellation(bits).points, (8, 52))
    heard = np.array(
        channel.T[:, None] * sent * np.exp(1j * phases)[:, None], np.complex64, order="C"
    )
    estimates, sinr, last, slope, _ = _decisions.combine(
        heard, channel, 1e-4, first, stride, bits, 0.3
    )
    np.testing.assert_allclose(estimates, sent[:, first::stride].ravel(), atol=1e-3)
    gains = np.sum(abs(channel[first::stride]) ** 2, axis=1)
    np.testing.assert_allclose(sinr, np.tile(gains / 1e-4, 8), rtol=1e-5)
    assert (last, slope) == pytest.approx((phases[-1], 0.02), abs=1e-3)
