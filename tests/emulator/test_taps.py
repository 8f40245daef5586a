"""The fit of taps to per-subcarrier CSI, and the fractional delay."""

import numpy as np
import pytest
from air_rig import BINS, make_air
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.channels.sets import Channels
from gnuradio.twrelay.emulator.taps import fit_taps, interpolator
from gnuradio.twrelay.files.channels import ChannelFile
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

INTEL = np.r_[-28:-1:2, -1, 1:28:2, 28]  # the subcarriers that an Intel 5300 reports


def multipath(rng, bins, delays, common=0.0, count=3):
    """(link, realisation, subcarrier, 2, 2), of unit mean power."""
    rms = 10 ** (-0.15 * np.asarray(delays))
    paths = complex_normal(rng, (4, count, len(delays), 2, 2)) * rms[:, None, None]
    lags = np.add.outer(common * rng.uniform(-1, 1, (4, count)), delays)
    turns = np.exp(-2j * np.pi * lags[..., None] * bins / 64)
    return np.einsum("lrtk,lrtmn->lrkmn", turns, paths) / np.linalg.norm(rms)


def responses(air, count=3):
    links = [air.link_at(2 * index + 1) for index in range(count)]  # 100 frames are 2 s
    return np.array([(link.h1, link.h2, link.g1, link.g2) for link in links]).swapaxes(0, 1)


def error_apart_from_delay(fitted, true):
    """Relative, after the best common delay of each realisation of each link."""
    turns = np.exp(2j * np.pi * np.outer(BINS, np.arange(-32, 32, 0.25)) / 64)
    match = (np.sum(fitted * true.conj(), (-1, -2)) @ turns).real.max(-1).sum()
    energy = np.sum(np.abs(true) ** 2)
    return np.sqrt(max(np.sum(np.abs(fitted) ** 2) + energy - 2 * match, 0) / energy)


@given(st.integers(0, 10**6), st.sampled_from([0, 20]))
@example(128, 0)  # in these, a ghost half a symbol away is the delay profile's highest peak
@example(4097, 0)
@example(44, 20)
def test_the_fit_fills_in_the_bins_that_a_file_lacks(seed, common):
    def channel(bins):
        return multipath(np.random.default_rng(seed), bins, [0, 0.7, 1.5, 3.2, 4.4], common)

    air = make_air((2, 2), channel=ChannelFile(Channels(*channel(INTEL)), INTEL))
    assert air.fit_error < 0.04
    assert error_apart_from_delay(responses(air), channel(BINS)) < 0.04


@pytest.mark.parametrize(
    ("bins", "indices"),
    [
        (BINS, None),
        (BINS, BINS % 64),
        (np.linspace(-26, 26, 27), None),
        (np.linspace(-26, 26, 30), np.arange(1, 31)),
        (np.linspace(-26, 26, 56), np.arange(56)),
        (INTEL, INTEL % 64),
        (np.linspace(-26, 26, 105), np.arange(-104, 105, 2)),
    ],
)
def test_eight_taps_fit_exactly_however_the_file_counts(bins, indices):
    true = multipath(np.random.default_rng(5), BINS, range(8))
    file = ChannelFile(Channels(*multipath(np.random.default_rng(5), bins, range(8))), indices)
    air = make_air((2, 2), channel=file)
    assert air.fit_error < 1e-5
    assert_allclose(responses(air), true, atol=1e-4)
    assert_allclose(air.link_at(7).h1, air.link_at(1).h1)  # after the last, they start over


def test_a_narrow_noisy_file_stays_tame_outside_its_band(rng):
    bins = np.arange(-12, 13)
    measured = multipath(rng, bins, [0, 1.3, 2.9], 5, count=30)
    measured += 0.05 * complex_normal(rng, measured.shape)
    air = make_air((2, 2), channel=ChannelFile(Channels(*measured), bins))
    assert 0.03 < air.fit_error < 0.06
    assert np.mean(np.abs(responses(air, 30)) ** 2, (0, 1, 3, 4)).max() < 1.5


def test_a_file_that_no_short_response_fits_says_so(rng):
    file = ChannelFile(Channels(*complex_normal(rng, (4, 2, 52, 2, 2))), None)
    fitted = fit_taps(file, 64, 52, 16)
    assert fitted.taps[0].shape[-1] == 12
    assert "raise the prefix" in fitted.notes[-1]
    assert 0.8 < fitted.error < 1


@pytest.mark.parametrize("subcarriers", [1, 2, 16])
def test_a_flat_file_stays_flat(rng, subcarriers):
    flat = complex_normal(rng, (4, 3, 1, 2, 2))
    flat[1] = 0
    air = make_air((2, 2), channel=ChannelFile(Channels(*flat.repeat(subcarriers, 2)), None))
    assert air.fit_error < 1e-3
    assert_allclose(responses(air), flat.repeat(52, 2), atol=1e-3)
    assert make_air().fit_error is None


@pytest.mark.parametrize(("edge", "length"), [(0.2, 4), (26.5 / 64, 14), (0.45, 22)])
def test_the_interpolator_is_short_and_good_to_45_db(edge, length):
    table, frequencies = interpolator(edge), np.linspace(-edge, edge, 1001)
    assert table.shape[1] == length
    response = table @ np.exp(
        2j * np.pi * np.outer(np.arange(length) + 1 - length // 2, frequencies)
    )
    wanted = np.exp(2j * np.pi * np.outer(np.linspace(0, 1, len(table)), frequencies))
    assert np.mean(np.abs(response - wanted) ** 2, 1).max() < 10**-4.5
