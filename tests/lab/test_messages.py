"""Each mistake in the lab gets one clear message."""

import re
import socket

import pytest
from command import assert_bad_input, twrelay
from gnuradio.twrelay.lab.pace import Pace
from virtual_lab import Lab, write_config

VIRTUAL = "type=twrelay_air,node=source1"
MISTAKES = {
    'no device answers to args = "type=none"': {"source1": {"args": "type=none"}},
    "start `twrelay air`": {"source1": {"args": f"{VIRTUAL},socket=absent,wait=0"}},
    "num_recv_frames must be a whole": {"source1": {"args": f"{VIRTUAL},num_recv_frames=0"}},
    "another program has relay's radio": {"source1": {"args": "type=twrelay_air,node=relay"}},
    "fewer than the 4 channels": {"link": {"antennas": [4, 4]}},
    "cannot give sample_rate = 1100000, but 1066666.67": {
        "link": {"sample_rate": 1.1e6},
        "radio": {"master_clock_rate": 16e6},
    },
    "cannot give sample_rate = 2000000, but 1000000": {"link": {"sample_rate": 2e6}},
    'does not lock to clock_source = "external"': {
        "source1": {"args": f"{VIRTUAL},reference=0", "clock_source": "external"}
    },
    "did you mean 'rx_gain'": {"radio": {"rx_gian": 3}},
    "other link settings (streams 2,2 there, 1,1 here)": {"link": {"streams": 1}},
}


def messages(program):
    """Apart from advice on a busy host."""
    found = re.findall(r"twrelay: (.*)", program.stderr)
    return [text for text in found if "lower sample_rate" not in text]


def test_a_node_names_each_mistake(tmp_path):
    with Lab(tmp_path) as lab:
        lab.air()
        lab.node("relay").wait_for("absent")
        for cause, changes in MISTAKES.items():
            config = write_config(tmp_path / "wrong.toml", **changes)
            done = lab.node("source1", "--config", config).finish(2)
            assert_bad_input(done)
            (message,) = messages(done)
            assert cause in message
            assert "Error" not in message
        (file := tmp_path / "file").write_text("kept")
        flags = "--send", file, "--receive", file, "--record", tmp_path / "run"
        assert_bad_input(lab.node("source1", *flags).finish(2), "both sent and overwritten")
        assert not list(tmp_path.glob("run.*"))


def test_clipping_is_named_and_the_doctor_proposes_the_gain(tmp_path):
    with Lab(tmp_path, source1={"rx_gain": 48}, source2={"rx_gain": 12}) as lab:
        lab.air()
        lab.node("relay").wait_for("absent")
        node = lab.node("source1")
        doctor = lab.twrelay("doctor", "source2", "--seconds", 1.5, "--json")
        node.wait_for("clipping")
        assert messages(node.stop()) == ["the receiver is clipping: lower rx_gain under [source1]"]
        doctor.wait_until(lambda: doctor.returncode is not None)
    findings = {each["check"]: each for each in doctor.json()["findings"]}
    assert findings["Radio"]["level"] == findings["Signal from relay"]["level"] == "ok"
    assert {"Rate", "Turnaround", "Virtual USRP"} <= findings.keys()
    proposed = re.match(
        r"set rx_gain = (\d+) under \[source2]", findings["Receive level"]["change"]
    )
    assert int(proposed[1]) == pytest.approx(30, abs=4)


def test_the_air_keeps_to_its_speed_and_its_own_socket(tmp_path):
    with Lab(tmp_path) as lab:
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as stale:
            stale.bind(str(lab.socket))
        result = lab.air("--speed", 0.25, "--duration", 0.1).finish().json()
        assert result["seconds"] == pytest.approx(0.1)
        assert result["wall_seconds"] > 0.39
        lab.air().wait_for("the air is at")
        assert lab.socket.stat().st_mode & 0o777 == 0o600
        assert_bad_input(lab.air().finish(2), "in use")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"air": {"speed": 2}}, "speed must be from 0.01 to 1"),
        ({"air": {"radio": "good"}}, "[air] radio must be one of"),
        ({"relay": {"args": "type=twrelay_air,socket=other"}}, "must name one socket"),
        ({}, "is no socket"),
    ],
)
def test_the_air_refuses(tmp_path, monkeypatch, changes, cause):
    (precious := tmp_path / "notes").write_text("mine")
    monkeypatch.setenv("TWRELAY_AIR_SOCKET", str(precious))
    assert_bad_input(twrelay("air", write_config(tmp_path / "lab.toml", **changes)), cause)
    assert precious.read_text() == "mine"


def test_the_pace_settles_near_what_the_host_can_do():
    pace, speed, late, speeds = Pace(1.0), 1.0, 0, []
    for step in range(1200):
        late += speed > 0.3
        nodes = {"relay": {"host_faults": late}}
        speeds.append(speed := pace.next_speed({"wall_seconds": step / 10, "nodes": nodes}))
    assert 0.17 < min(speeds[100:]) < max(speeds[100:]) < 0.34
    assert late < 60
