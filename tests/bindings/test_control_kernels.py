"""The kernels for prediction, levels and the choice of the MCS against plain NumPy."""

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.bindings import _coding, _csi, _modem
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.coding.bit_metrics import bhattacharyya
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

GRID_DB = 0.2 * np.arange(-175, 236)
CURVES = np.array([bhattacharyya(bits, 10 ** (GRID_DB / 10)) for bits in (2, 6)])
CURVE_OF = [1, 0, 1]


def predicted(history, steps):
    """Least squares over every window of every series, forwards and backwards."""
    frames, subcarriers = history.shape[:2]
    order = min(16, (frames - 1) * 2 // 3)
    series = history[:, :: max(subcarriers // 13, 1)].copy().reshape(frames, -1).view(float)
    windows = np.hstack([series[at : at + order + 1] for at in range(frames - order)])
    windows = np.hstack([windows, windows[::-1]])
    covariance = windows @ windows.T
    loaded = covariance[:-1, :-1] + 1e-6 * covariance[0, 0] * np.eye(order)
    taps, known = np.linalg.solve(loaded, covariance[-1, :-1]), list(history)
    for _ in range(steps):
        known.append(np.tensordot(taps, known[-order:], 1))
    return known[frames:]


@given(st.integers(4, 40), st.integers(1, 60), st.integers(1, 3), st.integers(1, 20))
def test_prediction_is_least_squares(frames, subcarriers, antennas, steps):
    history = complex_normal(np.random.default_rng(frames), (frames, subcarriers, antennas, 3))
    assert_allclose(twrelay.predict_channel(history, steps), predicted(history, steps), atol=1e-7)


@given(st.integers(1, 50), st.floats(-1, 2))
def test_two_channels_are_compared_steered_and_blended(size, share):
    a, b = complex_normal(np.random.default_rng(size), (2, size, 2))
    means = np.mean([abs(a) ** 2, abs(b) ** 2, a * b.conj(), abs(a - b) ** 2], axis=(1, 2))
    assert_allclose(_csi.compare(a, b), abs(means))
    assert_allclose(_csi.steer(a[:, None], b)[:, 0], np.sum(a * b, axis=1), rtol=1e-6)
    assert_allclose(_csi.blend(a, b, share), a + share * (b - a))


@given(st.integers(1, 3), st.integers(1, 9), st.integers(1, 30), st.data())
def test_the_power_of_each_symbols_end(ports, symbols, length, data):
    last, rng = data.draw(st.integers(1, length)), np.random.default_rng(length)
    samples = complex_normal(rng, (ports, symbols * length + length // 2)).astype(np.complex64)
    ends = samples[:, : symbols * length].reshape(ports, symbols, length)[..., -last:]
    powers = np.mean(abs(ends) ** 2, axis=2)
    assert_allclose(_modem.symbol_powers(samples, length, last, True), powers.max(0), rtol=1e-5)
    assert_allclose(_modem.symbol_powers(samples, length, last, False), powers.mean(0), rtol=1e-5)
    rank = data.draw(st.integers(0, symbols - 1))
    assert _modem.ranked(powers[0], rank) == np.sort(powers[0])[rank]


@given(st.integers(1, 100), st.integers(1, 100))
def test_a_burst_in_two_parts_is_the_same_burst(first, second):
    cells = complex_normal(np.random.default_rng(0), (2, first + second, 52)).astype(np.complex64)
    rest = 64, 16, 0.3, 1e-5, 0.01, 0.02, 5, 7
    parted = _modem.modulate(cells[:, :first], *rest, cells[:, first:])
    assert np.array_equal(parted, _modem.modulate(cells, *rest))


@given(st.integers(1, 15), st.floats(-10, 25), st.data())
def test_a_packets_flat_sinr_gives_the_mean_of_its_cells(slices, level_db, data):
    packets = [data.draw(st.integers(1, slices)) for _ in CURVE_OF]
    sinr_db = level_db + 5 * np.random.default_rng(slices).normal(size=(slices, 40))
    model = _coding.FlatSinr(CURVES, GRID_DB[0], 0.2, CURVE_OF)
    flat_db, nats = model.judge(10 ** (sinr_db / 10), packets)
    for found, curve, count in zip(flat_db, CURVES[CURVE_OF], packets, strict=True):
        in_time = np.repeat(np.interp(sinr_db, GRID_DB, curve).mean(axis=1), count)
        own = ((np.arange(slices) + 0.5) * count / slices + 1e-9).astype(int)
        surety = np.minimum(-np.log(in_time.reshape(count, slices).mean(axis=1)[own] + 1e-30), 60)
        assert_allclose(found, np.interp(surety, -np.log(curve + 1e-30), GRID_DB), atol=1e-6)
    each = np.log1p(10 ** (np.minimum(sinr_db, GRID_DB[-2]) / 10)).mean(axis=1)
    assert nats == pytest.approx(np.sort(each)[slices // 2], rel=1e-3)


def test_what_does_not_fit_is_refused():
    model, cells = _coding.FlatSinr(CURVES, -35, 0.2, CURVE_OF), np.zeros((2, 3, 52), np.complex64)
    none = np.zeros((1, 30, 0), np.complex64)
    pilots = twrelay.Pilots(none, np.zeros((30, 0), bool), 24, np.ones(4, np.complex64), 0)
    for call, cause in [
        (lambda: twrelay.estimate_channels(none, none, pilots), "must have a subcarrier"),
        (lambda: twrelay.predict_channel(np.ones((5, 2, 1, 1)), -1), "must not be negative"),
        (lambda: model.judge(np.ones((2, 4)), [1, 3, 1]), "packets must be from 1"),
        (lambda: _coding.FlatSinr(CURVES, -35, 0.2, [2]), "serve every scheme"),
        (lambda: _csi.predict(np.ones((3, 2, 1)), 3, 1, 1), "more frames than the order"),
        (lambda: _csi.compare(np.ones(3), np.ones(2)), "size of second"),
        (lambda: _modem.symbol_powers(cells, 4, 5, True), "last must be from 1"),
        (lambda: _modem.ranked(np.ones(3), 3), "rank must be less"),
        (lambda: _modem.modulate(cells, 64, 16, 0, 0, 0, 1, 0, 0, cells[:1]), "must have 2 ports"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
