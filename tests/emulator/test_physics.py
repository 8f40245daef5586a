"""What the air does to samples, against plain NumPy and theory."""

import numpy as np
import pytest
from air_rig import AT, BINS, NODES, RATE, WIRE, Settings, cells_of, exchange, make_air, ofdm, qpsk
from gnuradio import twrelay
from gnuradio.twrelay.bindings import _air
from gnuradio.twrelay.channels.sets import Channels
from gnuradio.twrelay.files.channels import ChannelFile
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats


def decibels(error, reference=1):
    return 10 * np.log10(np.mean(np.abs(error) ** 2) / np.mean(np.abs(reference) ** 2))


def through_wire(samples, sender="source1", listener="relay", **impairments):
    """What arrives over a channel of 1, from the burst's timestamp on, without the fixed gain."""
    air = make_air(seconds=(AT + len(samples) + 9) / RATE, channel=WIRE, impairments=impairments)
    heard = exchange(air, {sender: [(AT, samples[None])]}, [listener])[listener].samples
    return heard[0, AT : AT + len(samples)] / air.gains[NODES.index(listener)]


def tone(frequency, count, level=0.15):
    return level * np.exp(2j * np.pi * frequency * np.arange(count))


@pytest.fixture(params=[128, 256, 512])
def every_width(request):
    if _air.limit_simd(request.param) != request.param:
        pytest.skip(f"this processor has no {request.param}-bit vectors")
    yield
    _air.limit_simd(512)


def test_all_four_links_are_those_of_link_at(every_width, rng):
    air = make_air((2, 3), seconds=0.06, gain2=-6, seed=3)
    x1, x2, xr = qpsk(rng, 2, 20, 52), qpsk(rng, 2, 20, 52), qpsk(rng, 3, 20, 52)
    sent = {"source1": [(AT, ofdm(x1))], "source2": [(AT, ofdm(x2))]}
    heard = exchange(air, sent | {"relay": [(AT + 5000, ofdm(xr))]})
    link = air.link_at(0)
    through = lambda h, x: np.einsum("kmn,nsk->msk", h, x)  # noqa: E731
    expected = (
        through(link.g1, xr),
        through(link.g2, xr),
        through(link.h1, x1) + through(link.h2, x2),
    )
    for node, gain, cells, first in zip(
        NODES, air.gains, expected, (AT + 5000, AT + 5000, AT), strict=True
    ):
        assert decibels(cells_of(heard[node].samples, first, 20) / gain - cells, cells) < -110


@pytest.mark.parametrize("delay", [45.1, 77.5, 159.8])
def test_fractional_delay_and_skew_are_good_to_45_db(rng, delay):
    air = make_air((2, 2), seconds=0.06, impairments={"delay": (delay, delay), "skew": 0.4})
    x = qpsk(rng, 2, 40, 52)
    heard = exchange(air, {"source1": [(AT, ofdm(x))]}, ["relay"])["relay"].samples
    lag = delay % 1 + 0.4 * np.add.outer(range(2), range(2))
    h = air.link_at(0).h1 * np.exp(-2j * np.pi * BINS[:, None, None] / 64 * lag)
    expected = air.gains[2] * np.einsum("kmn,nsk->msk", h, x)
    assert decibels(cells_of(heard, AT + int(delay), 40, early=12) - expected, expected) < -45


def test_snr_holds_on_each_subcarrier_and_the_level_is_a_tenth(rng):
    unit = np.exp(2j * np.pi * rng.random((4, 1, 1, 3, 2)))
    file = ChannelFile(Channels(*unit[:2], *unit[2:].swapaxes(-1, -2)), None)
    air = make_air((2, 3), snr=10, seconds=0.15, channel=file)
    x = {node: qpsk(rng, 2 + (node == "relay"), 1000, 52) for node in NODES}
    at = {"source1": AT, "source2": AT, "relay": AT + 97_000}
    heard = exchange(air, {node: [(at[node], ofdm(x[node]))] for node in NODES})
    link = air.link_at(0)
    assert_allclose([link.power[0], link.noise[0]], [[1] * 3, [0.1] * 3])
    for node, paths in (
        ("source2", {"relay": link.g2}),
        ("relay", {"source1": link.h1, "source2": link.h2}),
    ):
        first = at[next(iter(paths))]
        signal = sum(np.einsum("kmn,nsk->msk", h, x[sender]) for sender, h in paths.items())
        noise = cells_of(heard[node].samples, first, 1000) / air.gains[NODES.index(node)] - signal
        snr = np.mean(np.abs(signal) ** 2) / len(paths) / np.mean(np.abs(noise) ** 2, (0, 1))
        assert_allclose(snr, 10, rtol=0.09)
        assert np.mean(snr) == pytest.approx(10, rel=0.02)
        assert heard[node].samples[:, first : first + 96_000].std() == pytest.approx(0.1, rel=0.02)


def test_noise_is_white_gaussian_and_independent(every_width):
    heard = exchange(make_air((2, 1), snr=-30, seconds=0.1))
    noise = np.vstack([heard[node].samples for node in NODES]).astype(complex)
    noise /= noise.std(1, keepdims=True)
    count = noise.shape[1]
    assert stats.kstest(np.abs(noise.ravel()) ** 2, "expon").pvalue > 0.001
    assert stats.kstest(np.angle(noise.ravel()), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001
    spectra = np.fft.fft(noise)
    correlations = np.fft.ifft(spectra[:, None] * spectra.conj()) / count
    correlations[..., 0] -= np.eye(len(noise))
    assert np.abs(correlations).max() < 4.6 / np.sqrt(count)


@pytest.mark.parametrize(("sender", "listener"), [("source1", "relay"), ("relay", "source2")])
def test_carrier_and_clock_are_off_by_the_same_share(sender, listener):
    ppm = dict(zip(NODES, (10, 4, -10), strict=True))
    # The used band lies around the relay's carrier, where a locked source puts its signal.
    frequencies, count = BINS[2::4] / 64 - 1200e-6 * (ppm[sender] - ppm["relay"]), 100_000
    sent = sum(tone(frequency, count, 0.05) for frequency in frequencies)
    heard = through_wire(sent, sender, listener, ppm=tuple(ppm.values()))
    time = (AT + np.arange(count)) / (1 + 1e-6 * ppm[listener])
    carrier = np.exp(2j * np.pi * 2.4e9 * 1e-6 * (ppm[sender] - ppm[listener]) * time / RATE)
    place = time * (1 + 1e-6 * ppm[sender]) - AT
    expected = 0.05 * np.exp(2j * np.pi * np.outer(place, frequencies)).sum(1) * carrier
    assert decibels((heard - expected)[50:-50], expected) < -45


def test_phase_noise_is_two_wiener_processes():
    phase = np.unwrap(np.angle(through_wire(tone(0, 400_000), linewidth=10.0)))
    for lag in 64, 400:
        variance = np.mean((phase[lag:] - phase[:-lag]) ** 2)
        assert variance == pytest.approx(2 * 2 * np.pi * 10 * lag / RATE, rel=0.1)


def test_phase_noise_runs_on_between_bursts():
    air = make_air(seconds=0.36, channel=WIRE, impairments={"linewidth": 10.0})
    ticks = AT + 1000 * np.arange(600)
    heard = exchange(air, {"source1": [(t, np.ones((1, 9))) for t in ticks]}, ["relay"])
    steps = np.diff(np.unwrap(np.angle(heard["relay"].samples[0, ticks])))
    assert np.mean(steps**2) == pytest.approx(2 * 2 * np.pi * 10 * 1000 / RATE, rel=0.15)


def test_transmit_dc_is_at_the_senders_carrier_and_only_in_bursts():
    impairments = {"tx_dc": -30.0, "rx_dc": -30.0, "ppm": (5, 0, 0)}
    air = make_air(seconds=0.07, channel=WIRE, impairments=impairments)
    heard = exchange(air, {"source1": [(AT, np.zeros((1, 20_000)))]}, ["relay"])["relay"].samples[0]
    assert decibels(heard[:AT].mean(), 0.1) == pytest.approx(-30, abs=0.01)
    heard = (heard - heard[0]) / air.gains[2]
    assert np.abs(np.r_[heard[: AT - 20], heard[AT + 20_020 :]]).max() < 1e-6
    line = np.mean(heard[AT + 50 : AT + 19_950] * tone(-12e3 / RATE, 19_900, 1))
    assert decibels(line, 0.15) == pytest.approx(-30, abs=0.1)


def test_each_side_adds_its_own_image():
    count, offset = 20_000, 12e3 / RATE
    heard = through_wire(tone(0.1, count), image=-30.0, ppm=(5, 0, 0))
    wanted, sent, received = (
        np.mean(heard * tone(-frequency, count, 1))
        for frequency in (0.1 + offset, -0.1 + offset, -0.1 - offset)
    )
    assert_allclose([decibels(sent, wanted), decibels(received, wanted)], -30, atol=0.2)


def test_converters_round_clip_and_count(every_width):
    air = make_air(seconds=0.06, channel=WIRE, impairments={"bits": 12, "clips": True})
    sent = np.array([[0.3 + 0.2j, 3 + 0.5j, -0.1 - 7j, np.nan, complex(0, np.inf), 1]])
    heard = exchange(air, {"source1": [(AT, sent)]}, ["relay"])["relay"].samples[0, AT : AT + 6]
    expected = air.gains[2] * np.array([0.3 + 0.2j, 1 + 0.5j, -0.1 - 1j, 0, 0, 1])
    assert_allclose(heard, expected, atol=2**-11)
    assert_array_equal(heard * 2048, np.round(heard * 2048))
    assert (air.counters("source1").clipped_sent, air.counters("source1").non_finite) == (2, 2)


def test_chains_keep_their_phase_and_bursts_change_theirs():
    def turns(**impairments):
        air = make_air((2, 2), seconds=0.06, impairments=impairments)
        pulses = np.kron(np.eye(2), np.eye(1, 20))
        bursts = [(AT, pulses), (AT + 100, pulses)]
        heard = exchange(air, {"source1": bursts}, ["relay"])["relay"].samples
        return heard[:, AT + np.array([[0, 20], [100, 120]])].swapaxes(0, 1)

    chains, bursts = turns(chain_phase=True) / turns(), turns(burst_phase=True) / turns()
    assert_allclose(np.abs([chains, bursts]), 1, atol=1e-4)
    assert_allclose(chains[0], chains[1], atol=1e-4)
    assert abs(np.linalg.det(chains[0])) < 1e-4 < np.ptp(np.angle(chains[0]), axis=0).min()
    assert_allclose(bursts / bursts[:, :1, :1], 1, atol=1e-4)
    assert abs(bursts[0, 0, 0] - bursts[1, 0, 0]) > 0.01


def test_a_sender_hears_only_itself_and_sources_not_each_other(rng):
    air = make_air((2, 2), seconds=0.06, impairments={"leakage": -6.0, "delay": (50, 50)})
    own, other = ofdm(qpsk(rng, 2, 10, 52)), ofdm(qpsk(rng, 2, 40, 52))
    heard = exchange(air, {"relay": [(AT + 1000, own)], "source1": [(AT, other)]})
    inside = slice(AT + 1050, AT + 2010)
    assert_allclose(heard["relay"].samples[:, inside], own * 10**-0.3, atol=1e-6)
    assert heard["relay"].samples[:, inside.stop : AT + 3800].std() > 0.03
    assert np.abs(heard["source2"].samples[:, : inside.start]).max() < 1e-6


def test_rayleigh_taps_fall_3_db_each_and_g_is_independent():
    air = make_air((2, 2), hold=2)
    links = [air.link_at(0.04 * index + 0.01) for index in range(400)]
    h, g = (np.array([getattr(link, name) for link in links]) for name in ("h1", "g1"))
    basis = np.exp(-2j * np.pi * np.outer(BINS, range(10)) / 64)
    taps = np.linalg.lstsq(basis, h.swapaxes(0, 1).reshape(52, -1), rcond=None)[0]
    profile = np.r_[10 ** (-0.3 * np.arange(8)), 0, 0]
    assert_allclose(np.mean(np.abs(taps) ** 2, 1), profile / profile.sum(), rtol=0.1, atol=1e-10)
    assert max(abs(np.mean(h * other.conj())) for other in (g, g.swapaxes(2, 3))) < 0.05
    assert_array_equal(air.link_at(0.039).h1, links[0].h1)
    assert_array_equal(make_air((2, 2)).link_at(1000).h1, links[0].h1)
    mirrored = make_air((2, 3), reciprocal=True, doppler=3).link_at(1)
    assert_allclose(mirrored.g2, mirrored.h2.swapaxes(1, 2), atol=1e-12)


def test_doppler_has_the_jakes_autocorrelation():
    air, lags = make_air((4, 4), doppler=5), np.arange(12) * 0.02
    links = [[air.link_at(start + lag) for lag in lags] for start in range(0, 100, 10)]
    h = np.array([[(link.h1, link.h2, link.g1, link.g2) for link in row] for row in links])
    correlation = np.mean(h * h[:, :1].conj(), (0, 2, 3, 4, 5))
    assert_allclose(correlation, special.j0(2 * np.pi * 5 * lags), atol=0.06)


@pytest.mark.parametrize("moving", [{"doppler": 20}, {"hold": 1}])
def test_samples_follow_a_moving_channel(rng, moving):
    air, x = make_air(seconds=0.12, **moving), qpsk(rng, 1, 1, 52)
    ticks = [AT, 119_950, 150_000, 230_000]  # the second spans a change of realisation
    heard = exchange(air, {"source1": [(tick, ofdm(x)) for tick in ticks]}, ["relay"])["relay"]
    measured = [cells_of(heard.samples, tick, 1)[0, 0] / x[0, 0] / air.gains[2] for tick in ticks]
    for tick, h in zip(ticks, measured, strict=True):
        assert decibels(h - air.link_at(tick / RATE).h1[:, 0, 0]) < -35
    assert decibels(measured[0] - measured[-1]) > -10


def test_typical_radios_draw_their_own_values():
    airs = [twrelay.Air(Settings(), seed=seed) for seed in range(20)]
    for name, least, most in (
        ("clock_errors", -2.5e-6, 2.5e-6),
        ("delays", 45, 160),
        ("starts", 0, 0.1),
    ):
        values = np.ravel([getattr(air, name) for air in airs])
        assert stats.kstest(values, "uniform", (least, most - least)).pvalue > 0.001
        assert least <= values.min() < values.max() <= most
    assert all(sorted(air.epochs)[1] < 1e5 and max(air.epochs) > 1.8e9 for air in airs)


def test_set_snr_changes_the_noise_and_not_the_gain():
    def heard(snr, sent):
        air = make_air(snr=20, seconds=0.06, channel=WIRE)
        air.set_snr(snr)
        assert air.link_at(0).noise[0] == pytest.approx(10 ** (-snr / 10))
        return exchange(air, sent, ["relay"])["relay"].samples

    sent = {"source1": [(AT, tone(0.1, 1000)[None])]}
    assert decibels(heard(5, {}), heard(20, {})) == pytest.approx(15, abs=0.01)
    assert_allclose(heard(5, sent) - heard(5, {}), heard(20, sent) - heard(20, {}), atol=1e-6)
