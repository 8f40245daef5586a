"""The faults of the `b210` radio, each alone, against its definition."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from air_rig import AT, RATE, WIRE, Settings, exchange, make_air, ofdm, qpsk
from gnuradio import twrelay
from gnuradio.twrelay.emulator.radios import find_radio
from gnuradio.twrelay.experiments.engine.work import key_of
from gnuradio.twrelay.experiments.loopback.runs import Loopbacks
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

B210 = twrelay.RADIOS["b210"]


def alone(*names):
    return {name: getattr(B210, name) for name in names}


def arriving(bursts, impairments, **options):
    """At the relay from `AT` on, over a channel of 1 and without the fixed gain."""
    end = max(tick + len(samples) for tick, samples in bursts) + 100
    air = make_air(seconds=end / RATE, channel=WIRE, impairments=impairments, **options)
    sent = {"source1": [(tick, samples[None]) for tick, samples in bursts]}
    return exchange(air, sent, ["relay"])["relay"].samples[0, AT:] / air.gains[2], air


def steady(count):
    return np.full(count, 0.15)


def test_it_is_typical_but_for_what_a_b210_does():
    usual = vars(twrelay.RADIOS["typical"])
    assert {name: value for name, value in vars(B210).items() if value != usual[name]} == {
        **{"ppm": 2, "delay": (57, 57), "linewidth": 0.01, "turnaround": 0.01},
        **{"tail_loss": 29, "rise_time": 10e-6, "pll_noise": 0.7, "rx_image": -35},
        **{"evm": -40, "linear_gain": 80, "needs_grid": True},
        **{"rx_buffer": 0.02, "tx_buffer": 32_000},
        "noise_figure": ((0, 50), (25, 25), (30, 15), (50, 8)),
    }


def test_each_burst_loses_its_tail_and_a_short_one_everything():
    bursts = [(AT, steady(1000)), (AT + 1000, steady(300)), (AT + 2000, steady(29))]
    heard, air = arriving(bursts, alone("tail_loss"))
    expected = np.zeros(len(heard))
    expected[:971] = expected[1000:1271] = 0.15
    assert_allclose(heard, expected, atol=1e-6)
    counters = air.counters("source1")
    assert (counters.bursts, counters.late_bursts, counters.breaches) == (3, 0, 0)


@pytest.mark.parametrize("seconds", [10e-6, 200e-6])
def test_each_burst_rises_with_the_time_constant(seconds):
    heard, _ = arriving([(AT, steady(9000)), (AT + 10_000, steady(9000))], {"rise_time": seconds})
    expected = 0.15 * (1 - np.exp(-np.arange(9000) / RATE / seconds))
    assert_allclose([heard[:9000], heard[10_000:19_000]], [expected] * 2, atol=1e-6)


def test_a_stamp_between_two_samples_makes_the_head_late():
    bursts = [(AT + 0.01, steady(3000)), (AT + 5000.3, steady(3000))]
    heard, air = arriving(bursts, alone("needs_grid"))
    assert np.flatnonzero(np.diff(abs(heard) > 0.1, prepend=False)).tolist() == [
        0,
        3000,
        7040,
        8000,
    ]
    assert air.counters("source1").late_bursts == 1
    assert arriving(bursts, {})[1].counters("source1").late_bursts == 0


def test_the_plls_noise_has_its_size_and_its_corner():
    heard, _ = arriving([(AT, steady(1 << 17))], alone("pll_noise"))
    phase = np.degrees(np.angle(heard[: 1 << 17]))
    assert_allclose(abs(heard[: 1 << 17]), 0.15, rtol=1e-4)
    assert phase.std() == pytest.approx(0.7 * np.sqrt(2), rel=0.02)  # of two oscillators
    hertz, density = signal.welch(phase, RATE, nperseg=200, detrend=False)

    def around(middle):
        return density[abs(hertz - middle) <= 10e3].mean() / density[1:3].mean()

    assert [around(40e3), around(150e3)] == pytest.approx([0.94, 0.5], abs=0.05)
    assert around(450e3) == pytest.approx(0.12, abs=0.02)


def test_a_nodes_antennas_share_its_pll():
    air = make_air((1, 2), seconds=0.06, impairments=alone("pll_noise"), delay_spread=0)
    heard = exchange(air, {"source1": [(AT, steady(9000)[None])]}, ["relay"])["relay"].samples
    first, second = heard[:, AT : AT + 9000]
    assert np.std(first) > 0.01 * abs(first.mean())
    assert_allclose(first / second, first[0] / second[0], rtol=1e-4)


@pytest.mark.parametrize(("tx_gain", "decibels"), [(60, -40), (80, -40), (86, -28)])
def test_the_transmit_error_is_white_and_worse_above_gain_80(rng, tx_gain, decibels):
    sent = ofdm(qpsk(rng, 1, 300, 52))[0]
    budget = {"snr": None, "path_loss": 0, "tx_gain": tx_gain, "rx_gain": 0}
    heard, _ = arriving([(AT, sent)], alone("evm", "linear_gain"), **budget)
    error = heard[: len(sent)] - sent
    assert 10 * np.log10(np.var(error) / np.var(sent)) == pytest.approx(decibels, abs=0.2)
    assert abs(np.vdot(error[1:], error[:-1])) < 0.03 * np.vdot(error, error).real


@pytest.mark.parametrize(("lo_offset", "share"), [(0, 1), (-0.5e6, 0.5), (1e6, 0), (3e6, 0)])
def test_an_lo_offset_moves_the_receive_image_out_of_band(lo_offset, share):
    sent = 0.15 * np.exp(2j * np.pi * 100 * np.arange(1024) / 1024)
    heard, _ = arriving([(AT, sent)], alone("rx_image"), lo_offset=lo_offset)
    lines = abs(np.fft.fft(heard[:1024])) ** 2
    assert lines[-100] / lines[100] == pytest.approx(share * 10**-3.5, rel=1e-3, abs=1e-9)


def test_no_sample_depends_on_the_chunking(rng):
    sent = {"source1": [(AT, ofdm(qpsk(rng, 2, 30, 52)))]}

    def run(chunk):
        air = make_air((2, 2), 25, 0.055, radio="b210", interference=200)
        air.schedule("relay", 0.02, "overflow", 0.001)
        return exchange(air, sent, ["relay"], chunk)["relay"].samples

    assert_array_equal(run(61), run(None))


def test_a_radio_is_changed_by_name():
    assert find_radio(" b210(rise_time=2e-4, evm=None)") == replace(B210, rise_time=2e-4, evm=None)
    air = twrelay.Air(Settings(turnaround=0.002), radio="b210", turnaround=0.002)
    assert air.radio == replace(B210, turnaround=0.002)
    assert repr(air).startswith("<Air of b210 radios at 20 dB")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("b211", "one of ideal, typical, harsh, b210"),
        ("b210(rise=1e-4)", "did you mean 'rise_time'"),
        ("b210(2e-4)", "written as in"),
        ("b210(rise_time=slow)", "written as in"),
        ("b210(rise_time=1", "written as in"),
        ("b210(rise_time=200)", "rise_time must be"),
        ("b210(tail_loss=1.5)", "tail_loss must be"),
        ("b210(needs_grid='no')", "True or False"),
        ("b210(tx_buffer=0)", "tx_buffer must be"),
        ("b210(noise_figure=(8, 9))", "pairs"),
        ("b210(noise_figure=((50, 8), (30, 15)))", "must rise"),
    ],
)
def test_bad_radios(text, cause):
    with pytest.raises(ValueError, match=cause):
        find_radio(text)


def test_stored_sweeps_know_their_radios_in_spite_of_new_fields():
    def stored(radio):
        return Loopbacks(Scenario(radio=radio), 1).identity()["radio"]

    # The key that the radio had before there was a `b210`.
    assert key_of(stored(twrelay.Radio(ppm=3, bits=8))).startswith("1cbfdadf334eebf1")
    assert stored(B210) != stored(replace(B210, rise_time=0.0))
    assert pickle.loads(pickle.dumps(B210)) == B210
