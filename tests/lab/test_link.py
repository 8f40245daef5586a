"""Four processes, through the real UHD and gr-uhd."""

import json
import sys

import numpy as np
import pytest
from command import ROOT, TWRELAY, twrelay, twrelay_json
from sigmf import sigmffile
from virtual_lab import Lab

FIGURES = ("mse", "predicted_mse", "ber")


def test_the_script_swaps_two_files(tmp_path, rng):
    files = [tmp_path / "one file", tmp_path / "another"]
    for file, size in zip(files, (20_000, 9_001), strict=True):
        file.write_bytes(rng.bytes(size))
    folder = tmp_path / ("a long name " * 10)  # more than a socket's address holds
    with Lab(tmp_path) as lab:
        script = ROOT / "examples/virtual_lab.sh"
        done = lab.start("env", f"TWRELAY={TWRELAY}", script, folder, *files).finish()
    assert "Both files match" in done.stdout
    assert (folder / "at_source2.bin").read_bytes() == files[0].read_bytes()
    assert (folder / "at_source1.bin").read_bytes() == files[1].read_bytes()
    assert not (folder / "air.sock").exists()


def test_the_script_fails_if_a_node_does(tmp_path):
    with Lab(tmp_path, source2={"rx_gain": 99}) as lab:
        settings = f"TWRELAY={TWRELAY}", f"CONFIG={lab.config}"
        done = lab.start("env", *settings, ROOT / "examples/virtual_lab.sh", tmp_path).finish(1)
    assert "source2 ended early" in done.stderr
    assert "rx_gain must be from 0 to 76" in done.stderr


def test_any_node_may_be_killed_and_its_recording_replays(tmp_path, rng):
    # 100 kB cross in one round trip. The first file of source 2 is too long for anyone to finish.
    sizes = {"source1": 300_000, "source2": 100_000, "first": 20_000_000}
    files = {name: rng.bytes(size) for name, size in sizes.items()}
    for name, content in files.items():
        (tmp_path / f"from_{name}").write_bytes(content)

    def source(name, *flags, file=None):
        return lab.node(name, "--send", f"from_{file or name}", "--receive", f"at_{name}", *flags)

    def await_bytes(name, least):
        part = tmp_path / f"at_{name}"
        nodes[name].wait_until(lambda: part.exists() and part.stat().st_size > least)

    with Lab(tmp_path, radio={"lo_offset": 3e6, "master_clock_rate": 16e6}) as lab:
        nodes = {
            "source2": source("source2", file="first"),
            "source1": source("source1", "--record", "cut"),
        }
        nodes["source2"].wait_for("waiting up to")  # the air and the relay come last
        air, relay = lab.air(), lab.node("relay")
        await_bytes("source1", 5000)
        nodes["source1"].kill()
        live = (tmp_path / "at_source1").read_bytes()
        (tmp_path / "at_source1").unlink()
        nodes["source1"] = source("source1")
        await_bytes("source1", 5000)
        nodes["source2"].kill()
        (tmp_path / "at_source2").unlink(missing_ok=True)
        nodes["source2"] = source("source2", "--record", "whole", "--json")
        await_bytes("source2", 5000)
        relay.kill()
        lab.node("relay")
        for node in nodes.values():
            node.finish()
        counters = air.stop().json()["nodes"]

    assert (tmp_path / "at_source2").read_bytes() == files["source1"]
    assert (tmp_path / "at_source1").read_bytes() == files["source2"]
    for radio in counters.values():
        assert radio["opened"] == 2
        # A busy host may break a burst off; any other breach is the node's own.
        assert radio["contract_errors"] == radio["unfinished_bursts"]
        assert radio["clipped_sent"] == 0

    sigmffile.fromfile(str(tmp_path / "whole")).validate()
    assert twrelay("replay", "whole", "--receive", "again", cwd=tmp_path).returncode == 0
    assert (tmp_path / "again").read_bytes() == files["source1"]
    twrelay("replay", "cut", "--receive", "part", cwd=tmp_path)
    part = (tmp_path / "part").read_bytes()
    assert part.startswith(live)
    assert files["first"].startswith(part)


def test_the_echo_test_and_then_a_test_pattern(tmp_path):
    def rows(node, log, count):
        def heard():
            lines = (tmp_path / log).read_text().split("\n")[:-1]
            return [row for row in map(json.loads, lines) if not row["lost"]]

        node.wait_until(lambda: (tmp_path / log).exists() and len(heard()) >= count)
        return {key: np.median([row[key] for row in heard()]) for key in FIGURES}

    with Lab(tmp_path) as lab:
        lab.air()
        relay, alone = lab.node("relay"), lab.node("source1", "--echo-test", "--log", "echo")
        results = [rows(alone, "echo", 20)]
        relay.wait_for(r"source1 heard \d+ dB \| source2 absent")
        assert "BER" in alone.stop().stderr
        pair = {n: lab.node(n, "--test-pattern", 7, "--log", n) for n in ("source1", "source2")}
        results += [rows(node, name, 40) for name, node in pair.items()]
    for result in results:
        assert result["mse"] == pytest.approx(result["predicted_mse"], rel=0.25)
        assert result["mse"] < 0.5
        assert result["ber"] < 0.05


RECONFIGURED = """
import time
from pathlib import Path
from gnuradio import twrelay
from gnuradio.twrelay.lab.node_run import NodeRun
from gnuradio.twrelay.lab.station import Job

job = Job(send=Path("from1"), receive=Path("at1"))
run = NodeRun(twrelay.load_config("twrelay.toml"), "source1", job, None, None)
run.start()
while not run.station.packets.counters.bytes_delivered:
    time.sleep(0.01)
run.lock()
run.unlock()
assert not run.station.files_done()
while not run.station.files_done():
    time.sleep(0.01)
"""


def test_a_node_on_a_usrp_goes_on_after_lock_and_unlock(tmp_path, rng):
    for name, size in ("from1", 500_000), ("from2", 60_000):  # the first takes several round trips
        (tmp_path / name).write_bytes(rng.bytes(size))
    with Lab(tmp_path) as lab:
        lab.air()
        lab.node("relay")
        lab.node("source2", "--send", "from2", "--receive", "at2")
        lab.start(sys.executable, "-c", RECONFIGURED).finish()
    for sent, received in ("from1", "at2"), ("from2", "at1"):
        assert (tmp_path / received).read_bytes() == (tmp_path / sent).read_bytes()


def test_a_slow_method_gets_as_many_frames_as_a_fast_one(tmp_path):
    with Lab(tmp_path) as lab:
        lab.air()
        relay = lab.node("relay", "--alternate", "direct,iterative", "--json")
        source = lab.node("source1", "--test-pattern", 7, "--log", "log")
        lab.node("source2", "--test-pattern", 7, "--log", "other")
        log = tmp_path / "log"
        source.wait_until(lambda: log.exists() and log.read_text().count("iterative") >= 20)
        status = relay.stop().json()
    assert status["missed_designs"] > 0
    share = status["method_share"]
    assert share["iterative"] == pytest.approx(share["direct"], rel=0.5)  # it ends within a turn


def test_the_antenna_example_needs_no_tuning_and_its_changing_gains_replay(tmp_path, rng):
    text = (ROOT / "examples/usrp_lab.toml").read_text().replace("# frequency", "frequency")
    for name in "source1", "source2", "relay":
        text = text.replace("serial=FILL_IN", f"type=twrelay_air,node={name}", 1)
        (tmp_path / name).write_bytes(rng.bytes(20_000))
    with Lab(tmp_path) as lab:
        lab.config.write_text(f'{text}[air]\nradio = "b210"\npath_loss = [40, 70]\nspeed = 0.5\n')
        lab.air()
        lab.node("relay")
        far = lab.node("source2", "--send", "source2", "--receive", "at2", "--json")
        flags = "--send", "source1", "--receive", "at1", "--record", "run", "--json"
        near, far = lab.node("source1", *flags).finish().json(), far.finish().json()
    again = twrelay_json("replay", "run", "--receive", "again", cwd=tmp_path)
    for received, sent in ("at1", "source2"), ("at2", "source1"), ("again", "source2"):
        assert (tmp_path / received).read_bytes() == (tmp_path / sent).read_bytes()
    assert near["tx_gain"] < 65 < far["tx_gain"] == 80
    assert far["rx_gain"] - near["rx_gain"] == pytest.approx(30, abs=8)
    assert again["rx_gain"] == near["rx_gain"]
