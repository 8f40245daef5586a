"""The OFDM loopback example with its dashboard, on a virtual display."""

import numpy as np
import pytest
from command import call
from screen import driver_command, seen_by_driver, virtual_screen


def test_the_dashboard_shows_the_link_and_follows_its_controls(examples, tmp_path):
    script = examples["loopback_ofdm"]
    with virtual_screen(tmp_path) as environment:
        done = call(*driver_command(script, "loopback"), env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    seen = seen_by_driver(done.stdout)

    assert seen["source"]["State"] == "locked"
    assert float(seen["source"]["Goodput in"].split()[0]) > 0
    assert all(seen["relay"][f"Source {number}"].startswith("heard") for number in (1, 2))
    for look in seen["direct"], seen["none"], seen["noisy"]:
        assert look["measured"] == pytest.approx(look["predicted"], abs=1)
        # An MMSE receiver's error is 1 / (1 + SINR).
        mse = (1 / (1 + 10 ** (np.array(look["sinr"]) / 10))).sum(axis=0).mean()
        assert 10 * np.log10(mse) == pytest.approx(look["predicted"], abs=1)
    assert seen["none"]["measured"] > seen["direct"]["measured"] + 2
    assert seen["noisy"]["measured"] > seen["none"]["measured"] + 3
    reason, method = seen["refusal"]
    assert "antennas" in reason
    assert method == "direct"

    received, cancelled, *streams = (np.array(trace) for trace in seen["constellations"])
    assert (received**2).sum(axis=0).mean() == pytest.approx(1, abs=0.1)
    assert 0.01 < (cancelled**2).sum(axis=0).mean() < 0.9
    assert len(streams) == 2
    for stream in streams:  # QPSK
        assert np.abs(np.abs(stream) - 0.5**0.5).mean() < 0.2
