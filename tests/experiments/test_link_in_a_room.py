"""The whole link under a room's faults. `twrelay study room` and `doppler` give the figures."""

from dataclasses import replace

import pytest
from gnuradio import twrelay
from gnuradio.twrelay.experiments.loopback.command import flowgraph_of
from loops import run

SHORT = {"turnaround": 0.01, "frames": 25, "snr": 25}
AGILE = {"preset": "agile", "turnaround": 0.005, "sample_rate": 5e6}


def mse(**flags):
    return twrelay.loopback(**SHORT | {"mcs": "qpsk-1/2"} | flags).settled_mse


@pytest.fixture(scope="module")
def clean():
    return mse()


def test_the_default_pads_hide_the_ends_of_a_b210s_burst(clean):
    assert mse(radio="b210") < 1.2 * clean


def test_a_head_pad_of_two_rise_times_hides_a_slow_transmitter(clean):
    slow = replace(twrelay.RADIOS["b210"], rise_time=200e-6)
    assert mse(radio=slow, head_pad=800) < 1.25 * clean < mse(radio=slow)


@pytest.mark.parametrize(
    ("given", "pads"),
    [
        ({}, (80, 96)),
        ({"sample_rate": 5e6}, (200, 96)),
        ({"pad": 30}, (30, 30)),
        ({"pad": 30, "head_pad": 500}, (500, 30)),
        ({"protocol": 1}, (16, 16)),
    ],
)
def test_the_pads_are_as_given(given, pads):
    settings = twrelay.OfdmSettings(**given)
    again = twrelay.OfdmSettings(**settings.arguments())
    assert (settings.head_pad, settings.tail_pad) == (again.head_pad, again.tail_pad) == pads
    assert twrelay.OfdmSettings(**settings.arguments() | {"pad": 300}).head_pad == 300


@pytest.mark.parametrize("rate", [2e6, 5e6, 30.72e6])
def test_agile_frames_are_just_long_enough_to_forward_in_the_next(rate):
    settings = twrelay.OfdmSettings(**AGILE | {"sample_rate": rate})
    assert settings.delay == 1
    assert 0.005 < settings.frame_seconds <= 0.005 + 80 / rate + 1e-12


def test_agile_says_when_its_frames_cannot_be_so_short(caplog):
    twrelay.OfdmSettings(preset="agile", sample_rate=1e6)
    assert "agile frames take 8.32 ms" in caplog.text


def test_files_cross_exactly_under_heavy_interference(tmp_path, rng):
    files = {name: tmp_path / name for name in ("send1", "send2")}
    for file in files.values():
        file.write_bytes(rng.bytes(40_000))
    result = twrelay.loopback(snr=25, turnaround=0.01, interference=100, out=tmp_path, **files)
    assert (tmp_path / "at_source2.bin").read_bytes() == files["send1"].read_bytes()
    assert (tmp_path / "at_source1.bin").read_bytes() == files["send2"].read_bytes()
    assert result.hit_share == pytest.approx([0.14] * 3, abs=0.07)  # 1 − exp(−100 × 1.5 ms)


@pytest.mark.parametrize("frame", [{}, {"frame_symbols": 110}], ids=str)
def test_a_tone_at_every_node_costs_little(frame):
    clean, loopback = mse(**frame), flowgraph_of(SHORT | {"mcs": "qpsk-1/2"} | frame)
    for node in ("source1", "source2", "relay"):
        loopback.air.schedule(node, 0, "tone", seconds=10, value=0, frequency=300e3)
    result = run(loopback)
    assert result["frames_lost"] == 0
    assert clean < result["settled_mse"] < 1.4 * clean


def test_prediction_keeps_the_gain_of_precoding_at_walking_speed():
    walking = AGILE | {"antennas": (2, 4), "snr": 20, "doppler": 10, "frames": 80}
    ours, unpredicted = (
        twrelay.loopback(mcs="qpsk-1/2", predictor=each, **walking) for each in (None, "none")
    )
    assert ours.settled_mse < min(
        0.5 * mse(**walking, method="none"), 0.8 * unpredicted.settled_mse
    )
    assert ours.predicted_share > 0.7 > unpredicted.predicted_share == 0
