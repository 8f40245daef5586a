import numpy as np
import pytest
from gnuradio.twrelay.bindings import _modem
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.phy.ofdm.interference import ReceivedBurst
from gnuradio.twrelay.protocol.phy.ofdm.tones import ToneCanceller
from hypothesis import given
from hypothesis import strategies as st

SYMBOLS, CONTROL, NO_DC = 200, 25, np.zeros(2, np.complex64)
DIRECTION = np.array([[1], [1j]])


def burst(rng, noise=1e-2):
    """Cells of unit power, and their samples."""
    cells = np.exp(2j * np.pi * rng.random((2, SYMBOLS, 52))).astype(np.complex64)
    samples = _modem.modulate(cells, 64, 16, 0, 0, 0, 0.01, 0, 0)
    samples += 0.08 * noise**0.5 * complex_normal(rng, samples.shape)
    return cells, samples


def demodulated(samples):
    return _modem.demodulate(samples, NO_DC, 64, 16, 52, 0, 0, 0, 0, 100)


def hit(rng, samples, first, last, level):
    part = samples[:, 80 * first : 80 * last]
    part += 0.08 * level**0.5 * DIRECTION * complex_normal(rng, part.shape[1:])


def test_the_guard_bins_are_the_rest_of_the_fft(rng):
    samples = burst(rng)[1]
    spectrum = np.fft.fft(samples.reshape(2, -1, 80)[..., 16:]) * 100 / 64
    np.testing.assert_allclose(demodulated(samples)[1], spectrum[..., 27:38], atol=1e-5)


@given(st.floats(-60, 10), st.integers(0, 1000))
def test_noise_alone_is_no_hit(noise_db, seed):
    samples = burst(np.random.default_rng(seed), 10 ** (noise_db / 10))[1]
    assert ReceivedBurst(*demodulated(samples), CONTROL).hits == 0


def test_a_radios_own_error_is_no_hit_in_a_burst_that_is_mostly_silent(rng):
    samples = burst(rng, 1e-3)[1]
    samples[:, 80 * CONTROL :] *= 1e-2
    assert ReceivedBurst(*demodulated(samples), CONTROL).hits == 0


@given(st.integers(CONTROL, SYMBOLS - 1), st.integers(1, 130))
def test_exactly_the_hit_symbols_are_found_and_no_other_is_blanked(first, length):
    rng = np.random.default_rng(first)
    samples, last = burst(rng)[1], min(first + length, SYMBOLS)
    hit(rng, samples, first, last, 2)
    received = ReceivedBurst(*demodulated(samples), CONTROL)
    symbols, share = received.precoded(np.s_[CONTROL:])
    blanked = set(CONTROL + np.flatnonzero(~symbols.any(axis=(0, 2))))
    assert [t for t in range(SYMBOLS) if received.is_hit(np.s_[t : t + 1])] == [*range(first, last)]
    assert blanked <= set(range(first, last))
    # In one hit symbol of 1,500 the 11 guard bins hold under 0.3 of their mean, so it seems weak.
    assert len(blanked) >= last - first - 1
    assert share == pytest.approx(len(blanked) / (SYMBOLS - CONTROL))
    assert not received.is_hit(np.s_[:CONTROL])


def test_a_weak_hit_is_noticed_and_not_blanked(rng):
    samples = burst(rng, 1e-3)[1]
    hit(rng, samples, 50, 90, 0.08)
    received = ReceivedBurst(*demodulated(samples), CONTROL)
    assert (received.hits, received.precoded(np.s_[CONTROL:])[1]) == (40, 0)


@pytest.mark.parametrize(("first", "last"), [(0, 10), (12, 50), (24, 60)])
def test_control_keeps_the_other_direction_and_little_of_the_interference(first, last, rng):
    cells, samples = burst(rng)
    hit(rng, samples, first, last, 10)
    control = ReceivedBurst(*demodulated(samples), CONTROL).control.reshape(2, -1)
    sent = cells[:, :CONTROL].reshape(2, -1)
    mixing = control @ np.linalg.pinv(sent)
    assert np.mean(abs(control - mixing @ sent) ** 2) < 0.015
    assert np.linalg.norm(mixing @ DIRECTION.conj()) == pytest.approx(2**0.5, rel=0.15)
    assert np.linalg.norm(mixing @ DIRECTION) < 0.1


@given(st.floats(-0.45, 0.45).filter(lambda cycles: abs(cycles) > 0.005))
def test_a_tone_as_strong_as_the_signal_spoils_at_most_three_subcarriers(cycles):
    rng = np.random.default_rng(0)
    cells, samples = burst(rng, 1e-3)
    wander = 2e-3 * rng.normal(size=samples.shape[1]).cumsum()  # of a linewidth of 1 Hz
    samples += (
        0.072 * DIRECTION * np.exp(1j * (2 * np.pi * cycles * np.arange(len(wander)) + wander))
    )
    canceller = ToneCanceller(64)
    canceller.remove(samples, NO_DC)
    errors = np.mean(abs(demodulated(samples)[0] - cells) ** 2, axis=(0, 1))
    assert np.count_nonzero(errors > 4e-3) <= 3
    assert {type(tone) for tone in canceller.tones} == {float}  # for a node's JSON
    assert canceller.tones == pytest.approx([cycles], abs=2e-5)


@pytest.mark.parametrize(("length", "fft_size"), [(700, 32), (3000, 64), (16_000, 1024)])
def test_a_tone_is_removed_from_a_window_that_is_short_for_its_fft(length, fft_size, rng):
    clean = burst(rng)[1][:, :length]
    tone = 0.072 * DIRECTION * np.exp(2j * np.pi * 0.1234 * np.arange(length))
    samples = (clean + tone).astype(np.complex64)
    ToneCanceller(fft_size).remove(samples, NO_DC)
    assert np.linalg.norm(samples - clean) < 0.15 * np.linalg.norm(tone)


@pytest.mark.parametrize("length", [1, 100, 700, 3000, 16_000])
def test_a_burst_without_a_tone_is_left_as_it_is(length, rng):
    samples = burst(rng)[1][:, :length]
    before = samples.copy()
    ToneCanceller(64).remove(samples, NO_DC)
    np.testing.assert_array_equal(samples, before)
