import numpy as np
import pytest
from gnuradio.twrelay import OfdmSettings
from gnuradio.twrelay.bindings import _modem
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.estimation.delays import delays_for, used_bins
from gnuradio.twrelay.protocol.frame.tx_context import Timing
from gnuradio.twrelay.protocol.phy.ofdm.acquisition import find_downlink, search_samples
from gnuradio.twrelay.protocol.phy.ofdm.waveform import Waveform, Window
from gnuradio.twrelay.protocol.wire.beacon import SettingsMismatch
from hypothesis import given
from hypothesis import strategies as st
from ofdm_signals import downlink_head

SETTINGS = OfdmSettings()
WAVEFORM = Waveform(SETTINGS)


def window(samples, start=0):
    samples = np.array(samples, np.complex64)
    return Window(start, samples, _modem.condition(samples)[0])


def continuous(symbols, times, size=64, prefix=16):
    """The OFDM signal at any times, from its definition."""
    index = np.floor(times / (size + prefix)).astype(int).clip(0, symbols.shape[1] - 1)
    within = times - index * (size + prefix) - prefix
    tones = np.exp(2j * np.pi * np.outer(within, used_bins(symbols.shape[2])) / size)
    return np.einsum("pnk,nk->pn", symbols[:, index], tones)


def test_modulation_is_an_inverse_dft_with_a_prefix(rng):
    symbols = complex_normal(rng, (2, 70, 52)).astype(np.complex64)
    burst = _modem.modulate(symbols, 64, 16, 0, 0, 0.01, 0.02, 5, 5)
    times = np.arange(70 * 80)
    expected = 0.02 * continuous(symbols, times) * np.exp(0.02j * np.pi * times)
    np.testing.assert_allclose(burst[:, 5:-5], expected, atol=1e-5)
    assert not burst[:, :5].any()
    assert not burst[:, -5:].any()


@given(start=st.floats(20, 21), ppm=st.floats(-20, 20), frequency=st.floats(-0.03, 0.03))
def test_demodulation_undoes_another_radios_clock_and_carrier(start, ppm, frequency):
    symbols = complex_normal(np.random.default_rng(0), (1, 200, 52))
    times = np.arange(200 * 80 + 40)
    samples = continuous(symbols, (times - start) / (1 + ppm * 1e-6)) * 0.15 / np.sqrt(52)
    samples = samples * np.exp(2j * np.pi * frequency * (times - round(start))) + 0.1
    heard = Window(0, samples.astype(np.complex64), np.array([0.1], np.complex64))
    found = WAVEFORM.symbols(heard, Timing(start, ppm * 1e-6, frequency), 200)[0]
    assert np.mean(abs(found - symbols) ** 2) < 1e-4


def test_a_burst_is_finite_and_within_its_limits_whatever_its_symbols(rng):
    symbols = complex_normal(rng, (2, 50, 52)).astype(np.complex64) * np.float32([[[30]], [[1]]])
    _, samples, factor = WAVEFORM.burst(0, symbols, Timing(0))
    assert factor < 1
    assert np.sqrt(np.mean(abs(samples[0, 16:-16]) ** 2)) == pytest.approx(0.2, rel=0.02)
    symbols[0, 3, 4], symbols[1, 9, 9] = np.nan, np.inf
    assert (abs(WAVEFORM.burst(0, symbols, Timing(0))[1].view(np.float32)) <= 1).all()


@given(
    start=st.integers(0, 40_000 - 80 * SETTINGS.format.preamble.start),
    offset=st.floats(-49e3, 49e3),
    seed=st.integers(0, 99),
)
def test_the_downlink_is_found_at_5_db_beside_dc_and_a_tone(start, offset, seed):
    rng, head = np.random.default_rng(seed), downlink_head(SETTINGS)
    times = np.arange(search_samples(WAVEFORM))
    samples = np.zeros((2, len(times) + head.shape[1]), complex)
    samples[:, start : start + head.shape[1]] = head
    samples = samples[:, : len(times)] * np.exp(2j * np.pi * offset / 2e6 * times)
    samples += 0.15 * 10**-0.25 * complex_normal(rng, samples.shape) + 0.3
    samples += 0.02 * np.exp(0.9j * times)
    found = find_downlink(WAVEFORM, window(samples))
    assert found.start == pytest.approx(start + SETTINGS.pad, abs=2)
    assert found.frequency * 2e6 == pytest.approx(offset, abs=1500)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"antennas": (2, 4)}, "antennas 2,4 there, 2,2 here"),
        ({"protocol": 1}, r"\(protocol version 1 there, 2 here\)"),
        ({"subcarriers": 56}, "the subcarriers"),
        ({"streams": 1}, "streams 1,1 there, 2,2 here"),
        ({"frame_symbols": 501}, "frame_symbols 501 there, 500 here"),
        ({"turnaround": 0.1}, "turnaround 5 frames there, 3 frames here"),
    ],
)
def test_a_relay_with_other_settings_is_named(other, cause, rng):
    head = downlink_head(OfdmSettings(**other))[:2]
    samples = np.pad(head, ((0, 0), (500, 500)))
    with pytest.raises(SettingsMismatch, match=cause):
        find_downlink(WAVEFORM, window(samples + 1e-3 * complex_normal(rng, samples.shape)))


def test_smoothing_keeps_a_channel_and_measures_the_noise(rng):
    delays = delays_for(64, 16, 52)
    paths = np.exp(-2j * np.pi * np.outer(used_bins(52), [-2.3, 0.4, 1.7, 8.5]) / 64)
    channel = (paths @ complex_normal(rng, (4, 64)) / 2).reshape(52, 8, 8)
    smoothed, noise = delays.smooth(channel + 0.1 * complex_normal(rng, channel.shape))
    assert noise == pytest.approx(0.01, rel=0.1)
    assert np.mean(abs(smoothed - channel) ** 2) < 0.45 * 0.01
    moved = channel * np.exp(2j - 2j * np.pi * 1.3 * delays.cycles)[:, None, None]
    np.testing.assert_allclose(delays.align(channel, moved), moved, atol=0.02)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"fft_size": 48}, "fft_size"),
        ({"prefix": 40}, "prefix"),
        ({"frame_symbols": 100}, "frame_symbols"),
        ({"sample_rate": float("nan")}, "sample_rate"),
        ({"delay": 2}, "turnaround of 0.05 s"),
        ({"level": 0.5}, "level"),
    ],
)
def test_bad_settings_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        OfdmSettings(**arguments)


def test_protocol_1_names_protocol_2_even_on_its_wider_band(rng):
    samples = np.pad(downlink_head(OfdmSettings(preset="throughput")), ((0, 0), (500, 500)))
    old = Waveform(OfdmSettings(fft_size=128, protocol=1))
    with pytest.raises(SettingsMismatch, match="protocol version 2 there, 1 here"):
        find_downlink(old, window(samples + 1e-3 * complex_normal(rng, samples.shape)))
