"""The fading model against its theory, as NumPy draws it and as the air does."""

import numpy as np
import pytest
from air_rig import make_air
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import Fading, Realisations
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, special, stats

ANTENNAS, COUNT, BINS = (2, 3, 4), 600, 32
SPREAD = 6e-7  # 1.2 samples


def from_numpy(times, reciprocal=False, **fading):
    rng = np.random.default_rng(1)
    drawn = Realisations(Fading(**fading), rng, ANTENNAS, COUNT, BINS, reciprocal=reciprocal)
    at = [list(drawn.at(time)) for time in times]
    return [np.fft.ifft(np.fft.ifftshift(link, 2), axis=2) for link in zip(*at, strict=True)]


def from_air(times, **fading):
    air = make_air(ANTENNAS, hold=1, **fading)  # a new realisation every 20 ms

    def taps(link, shape):
        found = [[air._core.taps(link, (k * 0.02 + t) * 2e6) for t in times] for k in range(COUNT)]
        found = np.reshape(found, (COUNT, len(times), *shape, -1)).transpose(1, 0, 4, 2, 3)
        return found / air._source2_scale if link == 1 else found

    return [taps(*each) for each in enumerate([(3, 2), (3, 4), (2, 3), (4, 3)])]


@pytest.fixture(params=[from_numpy, from_air])
def draw(request):
    """Gives H_1, H_2, G_1 and G_2 as (time, realisation, tap, rx, tx)."""
    return request.param


@pytest.mark.parametrize("k", [0, 1, 8])
def test_the_envelope_is_rician(draw, k):
    for link in draw([0], k_factor=k, correlation=0.5, delay_spread=SPREAD):
        envelope = abs(link[0, :, :, -1, -1].sum(axis=1))
        rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
        assert stats.kstest(envelope, rice.cdf).pvalue > 1e-3


def test_the_direct_path_has_rank_one_and_is_new_in_each_realisation(draw):
    for link in draw([0], k_factor=1e9, delay_spread=SPREAD):
        assert_allclose(abs(link[0, :, 0]), 1, atol=1e-3)
        assert np.linalg.svd(link[0, :, 0], compute_uv=False)[:, 1].max() < 1e-3
        assert abs(link[0, :, 0].mean(axis=0)).max() < 0.15


@pytest.mark.parametrize(("r", "doppler"), [(0, 0), (0.7, 0), (0.7, 30), (1, 0)])
def test_antennas_are_correlated_at_both_ends(draw, r, doppler):
    for link in draw([0.01], correlation=r, delay_spread=0, doppler=doppler):
        entries = link[0, :, 0].reshape(COUNT, -1)
        expected = np.kron(*(linalg.toeplitz(r ** np.arange(n)) for n in link.shape[-2:]))
        assert_allclose(entries.T @ entries.conj() / COUNT, expected, atol=0.16)


def test_the_delay_profile_is_exponential_with_the_spread_asked_for(draw):
    links = draw([0], delay_spread=SPREAD)
    power = np.mean([np.mean(abs(link) ** 2, axis=(0, 1, 3, 4)) for link in links], axis=0)
    delays = np.arange(len(power)) / 2e6
    assert power.sum() == pytest.approx(1, rel=0.03)
    assert np.sqrt(np.cov(delays, aweights=power, ddof=0)) == pytest.approx(SPREAD, rel=0.02)
    assert_allclose(power[1:8] / power[:7], power[1] / power[0], rtol=0.06)


@given(st.floats(1e-3, 16))
def test_any_spread_is_met_exactly(samples):
    power = Fading(delay_spread=samples / 1e6).profile(1e6)
    assert np.cov(np.arange(len(power)), aweights=power, ddof=0) == pytest.approx(samples**2)
    assert power[-1] < 2e-3 * power[0] or len(power) == 2


@pytest.mark.parametrize("k", [0, 2])
def test_the_doppler_spectrum_is_jakes_beside_a_direct_path_that_stands_still(draw, k):
    lags = np.arange(10) * 0.002
    link = draw(lags, doppler=50, k_factor=k, delay_spread=0)[1][:, :, 0]
    found = np.mean(link * link[0].conj(), axis=(1, 2, 3))
    assert_allclose(found, (k + special.j0(2 * np.pi * 50 * lags)) / (k + 1), atol=0.04)


def test_reciprocity_holds_with_every_option(draw):
    fading = {"k_factor": 2, "correlation": 0.6, "delay_spread": SPREAD, "doppler": 20}
    h1, h2, g1, g2 = draw([0.01], reciprocal=True, **fading)
    assert_allclose(g1, h1.swapaxes(-1, -2), atol=1e-5)
    assert_allclose(g2, h2.swapaxes(-1, -2), atol=1e-5)


def test_the_flat_channel_moves_from_frame_to_frame():
    channel = twrelay.FlatChannel(twrelay.FlatSettings((4, 4), subcarriers=200), doppler=8)
    first, later = channel.at(3).h1, channel.at(4).h1
    assert np.mean(first * later.conj()) == pytest.approx(special.j0(2 * np.pi * 0.16), abs=0.05)


def test_the_toml_file_reaches_the_air(tmp_path):
    air = "k_factor = 3\ncorrelation = 0.5\ndelay_spread = 2e-7\ndoppler = 1"
    (tmp_path / "lab.toml").write_text(
        f"[link]\nfrequency = 2.4e9\nantennas = [1, 2, 2]\n[air]\n{air}"
    )
    config = twrelay.load_config(tmp_path / "lab.toml")
    assert twrelay.Air(config.settings, **config.air).fading == Fading(3, 0.5, 2e-7, 1)
    assert [len(radio.tx_gain) for radio in config.radios.values()] == [1, 2, 2]
