"""The USRP flowgraphs, on virtual radios and a virtual display."""

import json
import re
import sys

import numpy as np
import pytest
from command import twrelay
from screen import driver_command, seen_by_driver, virtual_screen
from virtual_lab import Lab, write_config

LINK = ("--frequency", "2.45G", "--turnaround", 0.1, "--tx-gain", 60, "--relay-antennas", 3)


def test_they_exchange_two_files(examples, tmp_path, rng):
    scripts = {name: examples[f"usrp_{name}"] for name in ("source1", "source2", "relay")}
    for name in scripts:
        (tmp_path / name).mkdir()
        (tmp_path / name / "sent").write_bytes(rng.bytes(20_000))

    def flags(name, rate="1M"):
        agc = ("--agc", 1, "--rx-gain", 0) * (name == "source2")
        return *LINK, "--rate", rate, "--device", f"type=twrelay_air,node={name}", *agc

    with virtual_screen(tmp_path) as screen, Lab(tmp_path, link={"antennas": [2, 3]}) as lab:
        air = lab.air()
        wrong = lab.start(sys.executable, scripts["relay"], *flags("relay", "3M"), env=screen)
        assert re.search("Nothing was sent: .*3000000, but 1000000", wrong.finish(2).stderr)
        windows = {}
        for name, script in scripts.items():
            files = ("--send", f"{name}/sent", "--receive", f"{name}/received")
            scenario = ("relay",) if name == "relay" else ("source", *files)
            command = driver_command(script, *scenario, *flags(name))
            windows[name] = lab.start(*command, name=name, env=screen)
        for name in "source1", "source2":
            windows[name].wait_until((tmp_path / name / "received.done").exists)
        windows["relay"].wait_until((tmp_path / "relay.done").exists)
        (tmp_path / "finish").touch()
        seen = {name: seen_by_driver(window.finish().stdout) for name, window in windows.items()}
        counters = air.stop().json()["nodes"]

    for name, partner in ("source1", "source2"), ("source2", "source1"):
        sent, received = tmp_path / partner / "sent", tmp_path / name / "received"
        assert received.read_bytes() == sent.read_bytes()
        assert max(seen[name]["mse"]) < -3
    assert seen["relay"]["tx_gains"] == [12] * 3
    assert all(each["contract_errors"] == each["unfinished_bursts"] for each in counters.values())


def test_an_own_decoder_gets_true_errors_and_a_recording_from_the_labs_file(examples, tmp_path):
    def rows(name):
        lines = (tmp_path / name).read_text().split("\n")[:-1] if (tmp_path / name).exists() else []
        return {row["frame"]: row for row in map(json.loads, lines) if not row["lost"]}

    program = sys.executable, examples["usrp_own_decoder"], "--seed", 7, "--config-file"
    write_config(tmp_path / "fast.toml", link={"sample_rate": 3e6})
    with Lab(tmp_path) as lab:
        lab.air()
        wrong = lab.start(*program, "fast.toml", "--record", "unused")
        assert "Nothing was sent: the USRP Source runs at 1000000" in wrong.finish(2).stderr
        lab.node("relay")
        lab.node("source2", "--test-pattern", 7, "--log", "partner")
        source = lab.start(*program, lab.config)
        source.wait_until(lambda: len(rows("pattern.jsonl")) > 30)
        assert re.search(r"direct: \d+ frames, MSE 0\.\d+ .* BER ", source.stop().stdout)

    assert twrelay("replay", "source1", "--log", "again", cwd=tmp_path).returncode == 0
    live, again = rows("pattern.jsonl"), rows("again")  # that is with our own decoder
    frames = sorted(live.keys() & again.keys())
    assert len(frames) > 25
    for frame in frames:
        assert live[frame]["ber"] == pytest.approx(again[frame]["ber"], abs=2e-4)
    assert np.median([row["ber"] for row in live.values()]) < 0.01
