"""The three USRP flowgraphs, on virtual radios and a virtual display."""

import sys

from command import ROOT, compile_flowgraphs
from screen import driver_command, seen_by_driver, virtual_screen
from virtual_lab import Lab

LINK = ("--frequency", "2.45G", "--turnaround", 0.1, "--tx-gain", 60)


def test_they_exchange_two_files(tmp_path, rng):
    compiled = compile_flowgraphs(ROOT.glob("examples/usrp_*.grc"), tmp_path)
    scripts = {name: compiled[f"usrp_{name}"] for name in ("source1", "source2", "relay")}
    for name in scripts:
        (tmp_path / name).mkdir()
        (tmp_path / name / "sent").write_bytes(rng.bytes(20_000))

    def flags(name, rate="1M"):
        return *LINK, "--rate", rate, "--device", f"type=twrelay_air,node={name}"

    with virtual_screen(tmp_path) as screen, Lab(tmp_path) as lab:
        air = lab.air()
        wrong = lab.start(sys.executable, scripts["relay"], *flags("relay", "3M"), env=screen)
        assert "Nothing was sent: the USRP Source runs at 1000000" in wrong.finish(2).stderr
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
    assert seen["relay"]["tx_gains"] == [12, 12]
    assert all(each["contract_errors"] == each["unfinished_bursts"] for each in counters.values())
