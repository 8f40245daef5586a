"""The kernels for channel estimates against plain NumPy."""

import numpy as np
from gnuradio.twrelay.bindings import _csi
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.estimation.delays import delays_for
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays


def test_sounding_is_a_correlation_and_then_a_projection(rng):
    received, sounder = (
        complex_normal(rng, s).astype(np.complex64) for s in ((3, 4, 52), (52, 4, 2))
    )
    measured, basis = _csi.measure(received, sounder), delays_for(64, 16, 52).basis
    np.testing.assert_allclose(measured, received.transpose(2, 0, 1) @ sounder, atol=1e-5)
    smoothed, noise = _csi.smooth(measured, basis)
    np.testing.assert_allclose(smoothed, np.tensordot(basis @ basis.conj().T, measured, 1))
    assert np.isclose(noise, np.sum(abs(measured - smoothed) ** 2) / (6 * (52 - basis.shape[1])))


@given(st.floats(-10, 10), st.floats(-3, 3))
def test_a_delay_and_a_phase_are_found_again(delay, phase):
    held = complex_normal(np.random.default_rng(0), (52, 2, 2))
    turn = np.exp(1j * phase - 2j * np.pi * delay * delays_for(64, 16, 52).cycles)
    assert np.isclose(_csi.centre(turn, 64), delay)
    moved = held * turn[:, None, None]
    np.testing.assert_allclose(_csi.align(held, moved, 64), moved, atol=1e-9)
    assert not _csi.align(0 * held, 0 * held, 64).any()


@given(arrays(np.int32, (5, 3), elements=st.integers(-(2**14), 2**14 - 1) | st.integers(-2, 1)))
def test_numbers_come_back_from_the_fewest_bits(rows):
    widths = _csi.widths_for(rows)
    for row, width in zip(rows, widths, strict=True):
        fitting = (w for w in range(16) if all(-(2**w) <= 2 * x < 2**w for x in row.tolist()))
        assert width == next(fitting)
    packed = _csi.pack(rows, widths)
    assert len(packed) == -(-3 * widths.sum() // 8)
    assert np.array_equal(_csi.unpack(packed, widths, 3), rows)
    assert _csi.unpack(packed + b"\0", widths, 3) is None
