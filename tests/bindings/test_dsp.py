import numpy as np
import pytest
from block_harness import gaussian, plain_product
from gnuradio.twrelay.bindings import _dsp
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

ports = st.integers(0, 9)
items = st.integers(0, 300)
subcarriers = st.sampled_from([1, 2, 3, 5, 7, 8, 9, 30, 52, 64])


@pytest.fixture(params=[128, 256, 512], scope="module")
def every_width(request):
    if _dsp.limit_simd(request.param) == request.param:
        yield
        _dsp.limit_simd(512)
    else:
        pytest.skip(f"this processor has no {request.param}-bit vectors")


@settings(max_examples=60)
@given(ports, ports, items, subcarriers)
@example(16, 16, 20, 52)
def test_products_match_a_plain_loop(every_width, out, inp, t, k):
    rng = np.random.default_rng([out, inp, t, k])
    matrix, x, y = gaussian(rng, k, out, inp), gaussian(rng, inp, t, k), gaussian(rng, out, t, k)
    padded = np.full((out, t + 2, k), 7, np.complex64)
    result = padded[:, 1:-1]
    _dsp.multiply(matrix, x, result)
    assert_allclose(result, plain_product(matrix, x), atol=2e-5)
    _dsp.subtract_product(matrix, list(x), list(y), list(result))
    assert_allclose(result, y - plain_product(matrix, x), atol=2e-5)
    assert (padded[:, [0, -1]] == 7).all()
    _dsp.subtract_product(matrix, x, y, y)
    assert_array_equal(y, result)


@given(ports, ports, items, subcarriers, items)
def test_a_cut_changes_no_bit(every_width, out, inp, t, k, cut):
    rng = np.random.default_rng([out, inp, t, k])
    matrix, x = gaussian(rng, k, out, inp), gaussian(rng, inp, t, k)
    whole, pieces = np.empty((2, out, t, k), np.complex64)
    _dsp.multiply(matrix, x, whole)
    for part in slice(cut % (t + 1)), slice(cut % (t + 1), None):
        _dsp.multiply(matrix, x[:, part], pieces[:, part])
    assert whole.tobytes() == pieces.tobytes()


@settings(max_examples=60)
@given(ports, ports, items, subcarriers)
def test_correlate_matches_a_plain_loop(every_width, p, q, t, k):
    rng = np.random.default_rng([p, q, t, k])
    a, b = gaussian(rng, p, t + 8, k)[:, 8:], gaussian(rng, q, t, k)
    expected = np.zeros((k, p, q), complex)
    for i, j in np.ndindex(p, q):
        expected[:, i, j] = (a[i].astype(complex) * b[j].conj()).sum(axis=0)
    result = _dsp.correlate(a, list(b))
    assert (result.dtype, result.shape) == (np.complex128, (k, p, q))
    assert_allclose(result, expected, atol=2e-6 * t)


def test_correlate_keeps_its_precision_over_a_long_signal(every_width):
    x = np.full((1, 1_000_003), 0.1 + 0.7j, np.complex64)
    assert_allclose(_dsp.correlate(x, x), x.size * abs(complex(x[0, 0])) ** 2, rtol=2e-6)


@given(st.integers(1, 9), st.integers(1, 9), st.integers(10, 300), subcarriers)
def test_a_scaled_matrix_sends_the_power_asked_for(every_width, out, inp, t, k):
    rng = np.random.default_rng([out, inp, t, k])
    matrix, x = gaussian(rng, k, out, inp), gaussian(rng, inp, t, k)
    power = (abs(plain_product(matrix, x)) ** 2).sum(axis=0).mean(axis=0)
    expected = matrix * np.sqrt(2.5 / power)[:, None, None]
    assert_allclose(_dsp.scale_to_power(matrix, x, 2.5), expected, rtol=1e-4)


def test_a_silent_or_broken_subcarrier_is_scaled_to_zero(rng):
    x = gaussian(rng, 2, 40, 3)
    x[..., 0], x[1, 17, 1] = 0, np.nan
    scaled = _dsp.scale_to_power(gaussian(rng, 3, 2, 2), x, 1)
    assert not scaled[:2].any()
    assert np.isfinite(scaled).all()
    assert scaled[2].all()


def test_nan_stays_on_its_subcarrier(every_width, rng):
    x = gaussian(rng, 2, 40, 5)
    x[0, 17, 0] = np.nan
    y = np.empty_like(x)
    _dsp.multiply(gaussian(rng, 5, 2, 2), x, y)
    assert np.argwhere(np.isnan(y)).tolist() == [[0, 17, 0], [1, 17, 0]]
    assert np.isfinite(_dsp.correlate(x, x)[1:]).all()


def test_flat_ports_and_a_transposed_matrix_are_accepted(rng):
    matrix, x = gaussian(rng, 1, 2, 3).swapaxes(1, 2), gaussian(rng, 2, 11)
    y = np.empty((3, 11), np.complex64)
    _dsp.multiply(matrix, list(x), y)
    assert_allclose(y, matrix[0] @ x, atol=1e-5)


def zeros(*shape):
    return np.zeros(shape, np.complex64)


@pytest.mark.parametrize("name", ["inputs", "minuend", "outputs"])
@pytest.mark.parametrize(
    "signal",
    [
        zeros(3, 5, 4),
        zeros(2, 5, 3),
        zeros(2, 5, 4, 1),
        zeros(2, 10, 4)[:, ::2],
        zeros(2, 5, 8)[:, :, :4],
        zeros(2, 5, 4)[:, :, ::-1],
        zeros(2, 5, 4).astype(complex),
        zeros(2, 5, 4).astype(">c8"),
        zeros(2, 5, 4).tolist(),
        [zeros(5, 4), zeros(4, 4)],
        None,
    ],
)
def test_a_signal_that_does_not_fit_is_named(name, signal):
    arguments = {key: zeros(2, 5, 4) for key in ("inputs", "minuend", "outputs")}
    with pytest.raises(ValueError, match=f"^{name} must"):
        _dsp.subtract_product(zeros(4, 2, 2), **{**arguments, name: signal})


def test_other_misuse_is_refused():
    matrix, x, frozen = zeros(4, 2, 2), zeros(2, 6, 4), zeros(2, 6, 4)
    frozen.flags.writeable = False
    for call, message in [
        (lambda: _dsp.multiply(matrix, x, frozen), "outputs must be writeable"),
        (lambda: _dsp.multiply(matrix, x, x), "must not overlap inputs"),
        (lambda: _dsp.multiply(matrix, frozen, [x[0], x[0]]), "must not overlap each other"),
        (lambda: _dsp.subtract_product(matrix, frozen, x[::-1], x), "must not overlap minuend"),
        (lambda: _dsp.multiply(matrix, frozen, x[:, 1:]), r"outputs .* \(6, 4\), not \(5, 4\)"),
        (lambda: _dsp.multiply(matrix[0], frozen, x), "matrix must have shape"),
        (lambda: _dsp.multiply(matrix.real, frozen, x), "matrix must be complex64"),
        (lambda: _dsp.scale_to_power(matrix[1:], x, 1), r"matrix .* \(4, 2, 2\)"),
        (lambda: _dsp.correlate(x, x[:, 1:]), "b must have ports of shape"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
