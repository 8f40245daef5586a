"""Virtual B210s at a distance, seen through stock gr-uhd blocks."""

import sys
import time

import numpy as np
import pytest
from command import ROOT
from gnuradio import twrelay
from gnuradio.twrelay.lab.radio_config import radio_config
from gnuradio.twrelay.lab.virtual_air import VirtualAir
from screen import seen_by_driver
from virtual_lab import Lab, write_config

RATE, PACKET, TAIL, STOCK_BUFFER = 5e5, 2040, 29, 8192
LENGTH = 2 * PACKET + 10  # so the lost tail spans two packets


def decibels(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


@pytest.fixture(scope="module")
def probed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("room")
    np.savez(folder / "wire.npz", h1=np.ones((1, 1), complex), h2=np.ones((1, 1), complex))
    plain = "ppm=0, delay=(0, 0), tx_dc=None, rx_dc=None, bits=None, pll_noise=0, linewidth=0"
    tables = {
        "link": {"sample_rate": RATE, "antennas": [1, 1]},
        "air": {
            "radio": f"b210({plain}, rise_time=40e-6)",
            "channel": "wire.npz",
            "interference": 500,
        },
    }
    with Lab(folder, **tables) as lab:
        air = lab.air("--speed", 1, "--path-loss", 50, "--interference", 0)
        probe = lab.start(sys.executable, ROOT / "tests/lab/room_probe.py").finish()
        status = air.stop().json()
    return seen_by_driver(probe.stdout), np.load(folder / "heard.npy"), status


def stretches(heard):
    return np.flatnonzero(np.diff(abs(heard) > 0.02, prepend=False)).reshape(-1, 2)


def test_the_buffers_are_a_b210s_and_grow_with_uhds_frames(probed):
    seen = probed[0]
    for node, added in ("source2", 0), ("source1", 16 * PACKET):
        assert -PACKET < seen["sent"][node] - (32_000 + added) <= 0
        # GNU Radio holds up to a buffer of its own.
        assert -PACKET < seen["received"][node] - (0.02 * RATE + added) <= STOCK_BUFFER


def test_bursts_rise_lose_their_tails_and_may_be_adjacent_but_not_off_the_grid(probed):
    _, heard, status = probed
    found = stretches(heard)[:3]
    start = found[0, 1] - (LENGTH - TAIL)
    assert (found[:, 1] - start).tolist() == [n * LENGTH - TAIL for n in (1, 2, 4)]
    for first in start, start + LENGTH, start + 3 * LENGTH + PACKET:
        rising = abs(heard[first:][:200]) / abs(heard[first + 200 :][:1000]).mean()
        np.testing.assert_allclose(rising, 1 - np.exp(-np.arange(200) / 20), atol=0.08)
    sent = status["nodes"]["source1"]
    assert (sent["bursts"], sent["late_bursts"], sent["contract_errors"]) == (4, 1, 0)


def test_level_noise_error_and_image_follow_what_the_nodes_set(probed):
    _, heard, status = probed
    assert (status["path_loss"], status["tx_gain"], status["interference"]) == (
        [50, 50],
        [60] * 3,
        0,
    )
    ends = stretches(heard)[[0, -1], 1]
    for end, tx, rx, figure, evm in zip(ends, (70, 86), (50, 30), (8, 15), (-40, -28), strict=True):
        lines = abs(np.fft.fft(heard[end - 3200 : end]) / 3200) ** 2
        level = 13 - 89.75 + tx + 20 * np.log10(0.15) - 50 + rx
        noise = -174 + 10 * np.log10(RATE) + figure + rx
        assert 10 * np.log10(lines[400]) == pytest.approx(level, abs=0.1)
        assert decibels(heard[end - LENGTH - 5000 :][:4000]) == pytest.approx(noise, abs=0.3)
        rest = lines.sum() - lines[400] - lines[-400]
        assert rest == pytest.approx(10 ** (noise / 10) + 10 ** ((level + evm) / 10), rel=0.1)
        image = 10 * np.log10(lines[-400] / lines[400])
        assert image == pytest.approx(-35, abs=0.5) if rx == 50 else image < -50


def test_nodes_ask_for_deep_buffers_unless_the_user_sizes_them():
    def args(**table):
        return radio_config("relay", table, 2).device_args

    assert args() == "num_recv_frames=256,num_send_frames=256"
    assert (
        args(args="serial=1, num_recv_frames=32", master_clock_rate=16e6)
        == "serial=1, num_recv_frames=32,num_send_frames=256,master_clock_rate=16000000"
    )


def test_a_files_room_reaches_the_air():
    config = twrelay.load_config(ROOT / "examples/virtual_room.toml")
    status = VirtualAir(config, None, 0.01, adapt=False).status()
    assert (status["radio"], status["interference"], status["rx_gain"]) == ("b210", 10, [50] * 3)
    assert status["snr_db"] == pytest.approx(36.7, abs=0.05)


def test_a_file_may_not_give_both_snr_and_path_loss(tmp_path):
    config = twrelay.load_config(write_config(tmp_path / "both.toml", air={"path_loss": [50, 53]}))
    with pytest.raises(ValueError, match=r"both\.toml: \[air\] give snr or path_loss, not both"):
        VirtualAir(config, None, None, adapt=False)


def test_the_examples_fixed_gains_suit_b210s_at_three_metres():
    config = twrelay.load_config(ROOT / "examples/virtual_room.toml")
    settings, radio = config.settings, config.radios["relay"]
    free_space = 20 * np.log10(4 * np.pi * 3 * settings.carrier / 3e8)
    gains = {"tx_gain": radio.tx_gain[0], "rx_gain": radio.rx_gain[0]}
    air = twrelay.Air(settings, radio="b210", path_loss=free_space, **gains)
    assert air.snr > 30
    assert gains["tx_gain"] <= air.radio.linear_gain
    for gain, senders in zip(air.gains, (2, 2, 4), strict=True):
        assert 0.05 < gain * settings.level * np.sqrt(senders) < 0.2


def test_the_clocks_steps_are_short_beside_the_turnaround(tmp_path):
    """A late wake-up makes a step longer, so the shortest ones tell."""

    def short_step(turnaround):
        path = write_config(tmp_path / "lab.toml", radio={"turnaround": turnaround})
        air, times = VirtualAir(twrelay.load_config(path), None, None, adapt=False), set()
        while len(times) < 30:
            times.add(air.status()["seconds"])
            time.sleep(1e-4)
        return np.quantile(np.diff(sorted(times)), 0.1)

    assert short_step(0.005) < 0.002 < short_step(0.1)
