"""`twrelay node --tun`. Every interface and every packet stays in a namespace of the test's own."""

import os
import re
import shutil
import signal
import sys
from pathlib import Path

import pytest
from command import ROOT, TWRELAY, assert_bad_input, call
from gnuradio import gr
from gnuradio.twrelay.lab.station import Job
from gnuradio.twrelay.lab.tun import TunOptions
from virtual_lab import Lab, isolated, write_config

SCRIPT = ROOT / "examples/ip_link.sh"
TOOLS = [
    shutil.which(tool, path=f"{os.getenv('PATH')}:/usr/sbin") for tool in ("ip", "ping", "iperf3")
]
needs_tun = pytest.mark.skipif(
    not (all(TOOLS) and os.access("/dev/net/tun", os.R_OK | os.W_OK)),
    reason="it needs ip, ping and iperf3, and a user who may open /dev/net/tun",
)


def children(program):
    pid = program.process.pid
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


@needs_tun
def test_the_script_runs_ping_and_tcp_both_ways(tmp_path):
    with Lab(tmp_path, link={"sample_rate": 5e5}, radio={"turnaround": 0.05}) as lab:
        settings = f"TWRELAY={TWRELAY}", f"CONFIG={lab.config}", "DURATION=4"
        done = lab.start("env", *settings, SCRIPT, tmp_path / "logs").finish()
    assert "10 packets transmitted, 10 received" in done.stdout
    # No answer can beat the pipeline: 2 × (2D + 1) frames of 20 ms, with D = 3.
    assert float(re.search(r"mdev = ([\d.]+)", done.stdout)[1]) > 280
    for direction in "TX", "RX":
        assert float(re.search(rf"{direction}-C.* sec +([\d.]+) [KM]Bytes", done.stdout)[1]) > 0
    assert done.stdout.count("twr0 dropped") == 2
    assert not (tmp_path / "logs/air.sock").exists()


@needs_tun
def test_the_script_cleans_up_when_interrupted_and_when_a_node_fails(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    settings = f"TWRELAY={TWRELAY}", f"TMPDIR={scratch}"
    with Lab(tmp_path, source2={"rx_antenna": "none such"}) as lab:
        script = lab.start("env", "--default-signal", *settings, SCRIPT)
        script.wait_until(lambda: list(scratch.glob("*/source2.log")))
        started = children(script)
        script.process.send_signal(signal.SIGINT)
        script.finish(130)
        assert len(started) >= 4
        assert not any(Path(f"/proc/{pid}").exists() for pid in started)
        failed = lab.start("env", *settings, f"CONFIG={lab.config}", SCRIPT).finish(1)
    assert re.search("source2 ended early: .*none such", failed.stderr)
    assert not list(scratch.iterdir())


_FLOOD = """
import socket
with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
    for _ in range(20_000):
        out.sendto(bytes(1200), ("10.73.0.2", 9))
"""


@needs_tun
def test_the_interface_is_as_asked_and_drops_are_counted_while_there_is_no_link(tmp_path):
    with Lab(tmp_path) as lab:
        lab.air()
        flags = "--tun", "radio0", "--address", "10.73.0.1/24", "--mtu", 1280, "--json"
        node = lab.node("source1", *flags, "--pdu-queue", 5000, "--unordered")
        pid = node.process.pid
        threads = Path(f"/proc/{pid}/task")
        node.wait_until(lambda: "radio0" in Path(f"/proc/{pid}/net/route").read_text())
        node.wait_until(lambda: "tuntap" in call("sh", "-c", f"cat {threads}/*/comm").stdout)
        inside = ["nsenter", "-t", pid, "-n"]
        if not Path(f"/proc/{pid}/ns/user").samefile("/proc/self/ns/user"):
            inside += ["-U", "--preserve-credentials"]
        shown = call(*inside, "ip", "address", "show", "radio0").stdout
        assert re.search(r",UP,.* mtu 1280 .*inet 10\.73\.0\.1/24", shown, re.DOTALL)
        assert call(*inside, sys.executable, "-c", _FLOOD).returncode == 0
        # The kernel keeps 500 packets for the node, and counts each as sent when it is read.
        table = Path(f"/proc/{pid}/net/dev")
        node.wait_until(lambda: int(table.read_text().split("radio0:")[1].split()[9]) >= 500)
        tun = node.stop().json()["tun"]
    if hasattr(gr.logging(), "set_default_level"):  # from GNU Radio 3.10.5 on
        assert "ifconfig" not in node.stderr
    assert tun["name"] == "radio0"
    assert tun["dropped"] > 400
    assert tun["queue_limit"] - 1230 < tun["queued_bytes"] <= tun["queue_limit"] == 5000


@pytest.mark.parametrize(
    ("node", "job", "cause"),
    [
        ("source1", Job(tun=TunOptions("sixteen_letters_")), "1 to 15"),
        ("source1", Job(tun=TunOptions("a/b")), "'a/b'"),
        ("source1", Job(tun=TunOptions("")), "1 to 15"),
        ("source1", Job(tun=TunOptions("a/b"), send=Path(__file__)), "the place of --send"),
        ("source1", Job(tun=TunOptions("a/b"), echo_test=True), "the place of --send"),
        ("source1", Job(tun=TunOptions("twr0", "10.73.0.1")), "with its prefix"),
        ("source1", Job(tun=TunOptions("twr0", "10.73.0.1/33")), "with its prefix"),
        ("source1", Job(tun=TunOptions("twr0", "fd00::1/64", 1000)), "IPv6"),
        ("source1", Job(tun=TunOptions("twr0"), pdu_queue=-1), "--pdu-queue"),
        ("relay", Job(tun=TunOptions("a/b")), "for a source"),
    ],
)
def test_bad_flags_are_refused(node, job, cause):
    with pytest.raises(ValueError, match=cause):
        job.checked(node)


_NO_DEVICE = ["unshare", "-m", "sh", "-c", 'mount -t tmpfs none /dev/net; exec "$@"', "-"]


@needs_tun
@pytest.mark.parametrize(
    ("before", "flags", "cause"),
    [
        (_NO_DEVICE, "--tun twr0", "modprobe"),
        (["setpriv", "--bounding-set", "-net_admin"], "--tun twr0", "ip tuntap add dev twr0"),
        ([], "--tun lo", "another kind"),
        ([], "--mtu 1000", "give --tun"),
        ([], "--unordered", "are for --tun"),
    ],
)
def test_the_cause_is_named_before_the_radio_is_sought(tmp_path, before, flags, cause):
    if before is _NO_DEVICE and call(*isolated(*before, "true")).returncode:
        pytest.skip("no mount namespace can be made here, as in a plain chroot")
    write_config(tmp_path / "twrelay.toml")
    command = isolated(*before, TWRELAY, "node", "source1", *flags.split())
    assert_bad_input(call(*command, cwd=tmp_path), cause)
