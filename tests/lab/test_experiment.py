"""`twrelay experiment` on virtual USRPs."""

import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import closing
from pathlib import Path

import pytest
from command import TWRELAY, assert_bad_input, call, twrelay
from gnuradio.twrelay import OfdmSettings, experiment, loopback
from gnuradio.twrelay.lab.experiment.command import ExperimentCommand
from gnuradio.twrelay.lab.experiment.rows import row_of
from virtual_lab import Lab, write_config

from docs.reference import assert_keys_are_described

LINK = {"sample_rate": 5e5, "mcs": "16qam-1/2"}
ROOM = {"air": {"radio": "b210", "path_loss": 50, "snr": None}, "radio": {"rx_gain": 50}}
PLAN = {"seconds": 0.6, "visits": 2, "vary": {"tx_gain": [52], "method": ["direct", "none"]}}

# As a user with a home of its own, and with an ssh server that only this namespace can reach.
WITH_SSH = """
set -e
ip link set lo up
echo "lab:x:1000:1000::$PWD:/bin/sh" >passwd
mount --bind passwd /etc/passwd
mkdir -m 700 .ssh
ssh-keygen -q -t ed25519 -N '' -f key
cp key.pub .ssh/authorized_keys
dropbearkey -t ed25519 -f host_key >/dev/null
exec unshare --map-user=1000 --map-group=1000 sh -c '
    setpriv --pdeathsig KILL dropbear -F -E -s -r host_key -P pid -p 127.0.0.1:2222 2>>sshd.log &
    exec "$@"' - "$@"
"""
SSH = "ssh -F none -i key -p 2222 -o StrictHostKeyChecking=no -o UserKnownHostsFile=known 127.0.0.1"


def nodes_in(folder):
    """The process numbers of the nodes that run there, by name."""
    found = {}
    for process in Path("/proc").glob("[0-9]*"):
        try:
            words = (process / "cmdline").read_text().split("\0")
            if "python" in words[0] and "--steered" in words and (process / "cwd").samefile(folder):
                found[words[words.index("node") + 1]] = int(process.name)
        except OSError:
            continue
    return found


def visits_in(folder):
    path = folder / "checkpoint.json"
    return path.read_text().count('"host_faults"') if path.exists() else 0


def test_through_ssh_it_resumes_after_a_kill_and_agrees_with_the_loopback(tmp_path):
    path = f"{os.environ['PATH']}:/usr/sbin"
    if not shutil.which("dropbear", path=path) or call("unshare", "-rm", "true").returncode:
        pytest.skip("there is no dropbear, or no user namespace for it")
    with Lab(tmp_path, link=LINK, source2={"launch": SSH}, experiment=PLAN, **ROOM) as lab:
        command = "unshare", "-m", "sh", "-c", WITH_SSH, "-", TWRELAY, "experiment", "--out", "out"
        runner = lab.start(*command, env=os.environ | {"PATH": path})
        runner.wait_until(lambda: visits_in(tmp_path / "out"))
        assert len(nodes_in(tmp_path)) == 3
        assert "auth succeeded" in (tmp_path / "sshd.log").read_text()
        runner.kill()
        give_up = time.monotonic() + 2
        while nodes_in(tmp_path) and time.monotonic() < give_up:
            time.sleep(0.05)
        assert not nodes_in(tmp_path)

        write_config(lab.config, link=LINK, experiment=PLAN, **ROOM)
        report = lab.twrelay("experiment", "--out", "out", "--json").finish().json()
    assert report["complete"]
    assert_keys_are_described(report, "experiment")
    assert (tmp_path / "out/configuration.toml").read_text() == lab.config.read_text()
    first, _ = json.loads((tmp_path / "out/versions.json").read_text())
    assert first["relay"]["radio"]["lo_offset"] == 0.75 * LINK["sample_rate"]
    assert {"ber.png", "goodput.png", "sweep.csv"} <= {p.name for p in tmp_path.glob("out/*")}
    assert [(row["method"], row["visits"]) for row in report["rows"]] == [
        ("direct", 2),
        ("none", 2),
    ]
    for row in report["rows"]:
        flags = LINK | {"radio": "b210", "path_loss": 50, "tx_gain": 52, "lo_offset": 375e3}
        alone = loopback(**flags, method=row["method"], turnaround=0.1, frames=40)
        assert row["ber"] == pytest.approx(alone.settled_ber, rel=0.2)
        assert row["total_mse"] == pytest.approx(alone.settled_mse, rel=0.2)
        assert row["goodput"] > 1


def test_a_node_that_dies_is_named_and_the_others_stop(tmp_path):
    with Lab(tmp_path, link=LINK, experiment={"seconds": 100}) as lab:
        runner = lab.twrelay("experiment", "--out", "out")
        runner.wait_until(lambda: len(nodes_in(tmp_path)) == 3)
        os.kill(nodes_in(tmp_path)["source2"], signal.SIGKILL)
        assert "source2 was ended by SIGKILL" in runner.finish(1).stderr
        assert not nodes_in(tmp_path)


def test_a_node_says_why_it_stopped_when_the_runner_fell_silent(tmp_path):
    with Lab(tmp_path, link=LINK, experiment={"seconds": 10, "visits": 100}) as lab:
        runner = lab.twrelay("experiment", "--out", "out")
        runner.wait_until(lambda: visits_in(tmp_path / "out"))
        runner.process.send_signal(signal.SIGSTOP)
        runner.wait_until(lambda: not nodes_in(tmp_path))
        runner.process.send_signal(signal.SIGCONT)
        assert "no word from the runner" in runner.finish(1).stderr


FRAGILE = """
import numpy as np
from gnuradio import twrelay

def fragile(link, streams):
    if np.any(link.h1.imag):  # so it passes the trial on identity channels
        raise ArithmeticError("no convergence")
    return twrelay.design(link, "none", streams=streams)
"""


def test_a_failing_method_is_not_credited_with_the_frames_of_another(tmp_path):
    (tmp_path / "mine.py").write_text(FRAGILE)
    plan = PLAN | {"vary": {"method": ["direct", "mine.py:fragile"]}}
    with Lab(tmp_path, link=LINK, experiment=plan) as lab:
        said = lab.twrelay("experiment", "--out", "out").finish(1).stderr
    assert "mine.py:fragile gives no design" in said
    assert "no convergence" in said
    assert not (tmp_path / "out/sweep.csv").exists()


@pytest.mark.parametrize(
    ("method", "in_force", "share"),
    [
        ("direct", 1, 0.2),
        ("iterative", 0, 0),
        ("none", 0, 0.3),
        ("a.py:f", 1, 0.5),
        ("a.py:f", 0, 0),
    ],
)
def test_a_method_has_only_the_frames_that_it_precoded(method, in_force, share):
    sums = dict.fromkeys(("mse", "bits", "bit_errors", "bytes", "packet_loss", "streams"), 0)
    way = sums | {"frames": 10, "mcs": {}, "method": {"direct": 2, "none": 3, "own-2": 5}}
    visit = {"frames": 10, "at": [way, way], "medians": {"snr_up1": 9}, "in_force": in_force}
    visit |= {"host_faults": 0, "design_failures": 0}
    assert row_of([visit], method, OfdmSettings())["method_share"] == pytest.approx(share)


@pytest.mark.parametrize(
    ("methods", "edit", "cause"),
    [
        (["mine.py:fragile"], "# edited", "the checksum of mine.py"),
        (["mine.py:fragile", "none"], "", "the methods"),
    ],
)
def test_it_does_not_resume_with_other_methods(tmp_path, methods, edit, cause):
    def config(methods):
        return write_config(tmp_path / "lab.toml", experiment={"vary": {"method": methods}})

    (tmp_path / "mine.py").write_text(FRAGILE)
    with closing(ExperimentCommand(config(methods[:1]), tmp_path / "out", "png")) as first:
        first._checkpoint.states["a"] = first._state(first.plan.points[0])
        first._checkpoint.settings["runs"].append({})
        first._checkpoint.save()
    (tmp_path / "mine.py").write_text(FRAGILE + edit)
    with pytest.raises(ValueError, match=f"another experiment .{cause}"):
        experiment(config(methods), tmp_path / "out")


def test_a_node_without_a_runner_sends_nothing():
    done = twrelay("node", "relay", "--steered", stdin=subprocess.DEVNULL)
    assert_bad_input(done, "--steered is for")


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ({"vary": {"frequency": [1e9]}}, "vary has no key 'frequency'"),
        ({"vary": {"tx_gain": 50}}, "must be a list"),
        ({"vary": {"tx_gain": ["auto"]}}, "must hold numbers"),
        ({"vary": {"method": ["best"]}}, "best"),
        ({"vary": {"tx_gain": list(range(40)), "rx_gain": list(range(40))}}, "1600 points"),
        ({"seconds": 0.01}, "seconds over visits"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_starts(tmp_path, plan, cause):
    with pytest.raises(ValueError, match=rf"\[experiment\] .*{cause}"):
        experiment(write_config(tmp_path / "lab.toml", experiment=plan), tmp_path / "out")
    assert not (tmp_path / "out").exists()
