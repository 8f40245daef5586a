"""No command loses a user's file, calls a wrong copy exact, or ends in a traceback."""

import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest
from command import TWRELAY, assert_bad_input, call, twrelay, twrelay_json
from virtual_lab import Lab, write_config

PHYS = pytest.mark.parametrize("phy", ["ofdm", "flat"])
RECEIVED = "o/at_source2.bin"


@pytest.fixture
def folder(tmp_path, rng, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "o").mkdir()
    (tmp_path / "a").write_bytes(rng.bytes(20_000))
    (tmp_path / "large").write_bytes(rng.bytes(600_000))
    return tmp_path


def everything(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def under_way(path, *flags):
    """A loopback of the large file, held still once some of it has arrived in `path`."""
    command = [TWRELAY, "loopback", "--send1", "large", "--out", "o", *flags]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    while not (path.exists() and path.read_bytes()[:100].strip(b"\0")):
        assert process.poll() is None, process.communicate()
        time.sleep(0.005)
    process.send_signal(signal.SIGSTOP)
    return process


def finish(process):
    process.send_signal(signal.SIGCONT)
    out, errors = process.communicate(timeout=100)
    assert "Traceback" not in errors
    return process.returncode, out, errors


@PHYS
def test_a_refused_run_leaves_the_old_files(folder, phy):
    (folder / "o/at_source1.bin").write_bytes(b"precious")
    before = everything(folder)
    flags = "--phy", phy, "--streams", "2,0", "--send1", "a", "--send2", "a", "--out", "o"
    assert_bad_input(twrelay("loopback", *flags), "no stream")
    assert everything(folder) == before


def test_an_old_file_stays_through_a_broken_run_and_is_replaced_by_a_whole_one(folder):
    (old := folder / RECEIVED).write_bytes(b"precious")
    process = under_way(draft := folder / f"{RECEIVED}.part")
    process.send_signal(signal.SIGINT)
    status, _, errors = finish(process)
    assert (status, old.read_bytes()) == (130, b"precious")
    assert f"stays, and what arrived is in {draft}" in errors
    sent = (folder / "large").read_bytes()
    assert sent.startswith(draft.read_bytes())

    (file,) = twrelay_json("loopback", "--send1", "large", "--out", "o", "--snr", 30)["files"]
    assert (file["complete"], file["path"]) == (True, str(old))
    assert everything(folder / "o") == {old: sent}


@PHYS
@pytest.mark.parametrize(
    ("victim", "cause"), [("large", "while it was being sent"), (RECEIVED, "another program")]
)
def test_a_file_that_is_rewritten_meanwhile_fails_the_run(folder, phy, victim, cause):
    process = under_way(folder / RECEIVED, "--phy", phy)
    with (folder / victim).open("r+b") as file:
        file.write(b"other bytes")
    status, out, errors = finish(process)
    assert status == 1
    assert cause in errors
    assert "exact" not in out


@pytest.mark.parametrize("change", [lambda path: path.write_bytes(b"junk"), os.unlink])
def test_a_copy_that_is_changed_after_it_arrived_is_not_exact_even_after_ctrl_c(folder, change):
    flags = "--send1", "a", "--send2", "a", "--frames", "100000", "--json"
    process, whole = under_way(folder / RECEIVED, *flags), (folder / "a").read_bytes()
    process.send_signal(signal.SIGCONT)
    while any((folder / f"o/at_source{i}.bin").read_bytes() != whole for i in (1, 2)):
        time.sleep(0.01)
    time.sleep(0.3)  # for the report to reach that frame
    change(folder / RECEIVED)
    process.send_signal(signal.SIGINT)
    status, out, errors = finish(process)
    assert status == 130
    assert "another program changed or removed" in errors
    changed, spared = json.loads(out)["files"]
    assert (changed["changed"], changed["complete"], spared["changed"]) == (True, False, False)


def test_an_input_with_the_name_of_a_part_is_refused(folder):
    (folder / "a").rename(part := folder / f"{RECEIVED}.part")
    assert_bad_input(twrelay("loopback", "--send1", part, "--out", "o"), "needs that name")
    assert part.exists()


def test_a_second_run_into_the_same_folder_is_refused(folder):
    first = under_way(folder / RECEIVED, "--snr", "30")
    second = twrelay("loopback", "--send1", "a", "--out", "o")
    status, out, _ = finish(first)
    assert_bad_input(second, "in use by another run")
    assert status == 0
    assert "exact" in out
    assert (folder / RECEIVED).read_bytes() == (folder / "large").read_bytes()


@PHYS
def test_a_file_of_unknown_length_is_refused(phy):
    assert_bad_input(twrelay("loopback", "--phy", phy, "--send1", "/proc/cpuinfo"), "Send a copy")


@pytest.mark.parametrize(
    "line",
    [
        "node source1 --receive twrelay.toml",
        "node source1 --receive link",
        "node source1 --test-pattern 1 --log twrelay.toml",
        "node source1 --receive run.sigmf-data --record run",
        "node source1 --send a --receive hard",
        "node relay --record-csi o/../h.npz",
        f"loopback --channel {RECEIVED} --send1 a --out o",
        "loopback --method mine.py:design --send2 a --out o",
        "sweep --channel h.npz --out o",
    ],
)
def test_no_output_may_be_an_input(folder, line):
    write_config(folder / "twrelay.toml", air={"channel": "h.npz"})
    np.savez(folder / "h.npz", h1=np.eye(2), h2=np.eye(2))
    (folder / "mine.py").write_text(
        "from gnuradio.twrelay import design as d\ndef design(l, s): return d(l)"
    )
    links = {"link": "twrelay.toml", RECEIVED: "h.npz", "o/sweep.json": "h.npz"}
    for link, target in (links | {"o/at_source1.bin": "mine.py"}).items():
        (folder / link).symlink_to(folder / target)
    os.link(folder / "a", folder / "hard")
    before = everything(folder)
    with Lab(folder, air={"channel": "h.npz"}) as lab:
        done = lab.twrelay(*line.split())
        done.wait_until(lambda: done.returncode is not None)
    assert done.returncode == 2, done.stderr
    assert "cannot be both" in done.stderr or "never overwritten" in done.stderr
    assert before.items() <= everything(folder).items()


def test_a_node_keeps_an_old_file_while_its_link_is_down(folder):
    (old := folder / "old").write_bytes(b"precious")
    with Lab(folder) as lab:
        lab.air()
        done = lab.node("source1", "--receive", old, "--seconds", 0.2).finish(1)
    assert f"the old {old} stays" in done.stderr
    assert old.read_bytes() == b"precious"
    assert not list(folder.glob("*.part"))


def on_a_full_disk(line):
    """Runs with `full`, a folder that has room for 4 kB beside its file `old.npz`."""
    script = (
        "mkdir full && mount -t tmpfs -o size=8k none full || exit 77; "
        "echo precious > full/old.npz; "
        'ln -s old.npz full/at_source1.bin; "$@"; status=$?; cat full/old.npz; exit $status'
    )
    for flags in "-rm", "-m":
        if call("unshare", flags, "true").returncode == 0:
            done = call("unshare", flags, "sh", "-c", script, "sh", TWRELAY, *line.split())
            if done.returncode != 77:
                return done
    pytest.skip("this user may not mount a small disk")


@pytest.mark.parametrize(
    "line",
    [
        "loopback --send1 a --out full",
        "loopback --send2 a --out full",
        "loopback --phy flat --send1 a --out full",
        "design --antennas 8,8 --save full/old.npz",
        "design --antennas 8,8 --save full/new.mat",
        "sweep --channels 2 --workers 1 --out full",
    ],
)
def test_a_full_disk_is_named_and_costs_no_old_file(folder, line):
    done = on_a_full_disk(line)
    assert done.returncode == 1
    last = done.stderr.splitlines()[-1]
    assert last.startswith("twrelay: ")
    assert "full/" in last
    assert last.endswith("No space left on device")
    assert "Traceback" not in done.stderr
    assert done.stdout == "precious\n"


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("design --json >/dev/full", "twrelay: standard output: No space left on device\n"),
        ("design >/dev/full", "twrelay: standard output: No space left on device\n"),
        ("--help >/dev/full", "twrelay: standard output: No space left on device\n"),
        ("design --json >&-", "twrelay: standard output: Bad file descriptor\n"),
        (
            "loopback --phy flat --frames 2 --json >&- <&-",
            "twrelay: standard output: Bad file descriptor\n",
        ),
    ],
)
def test_a_result_that_cannot_be_printed_fails_in_one_line(line, said):
    done = call("sh", "-c", f'"$0" {line}', TWRELAY)
    assert (done.returncode, done.stderr) == (1, said)


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_reader_that_has_gone_ends_the_command_quietly(flags):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([TWRELAY, "design", *flags], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_a_run_needs_no_standard_error(redirection):
    done = call("sh", "-c", f'"$0" loopback --frames 2 --json {redirection}', TWRELAY)
    assert (done.returncode, json.loads(done.stdout)["frames"]) == (0, 2)


@pytest.mark.parametrize(
    ("encoding", "line", "text"),
    [
        ("latin-1", "loopback --help", "tau/sigma²"),
        ("ascii", "loopback --help", "tau/sigma^2"),
        ("ascii", "loopback --phy flat --frames 2", "2x2x2 antennas"),
    ],
)
def test_a_narrow_encoding_spells_signs_out(encoding, line, text):
    env = os.environ | {"PYTHONIOENCODING": encoding}
    done = twrelay(*line.split(), env=env, encoding=encoding)
    assert done.returncode == 0, done.stderr
    assert text in done.stdout


@pytest.mark.parametrize("command", ["design", "loopback --phy flat --frames 3"])
def test_a_log_that_a_users_method_leaves_open_is_written_at_exit(folder, command):
    (folder / "mine.py").write_text(
        "from gnuradio import twrelay\n"
        "log = open('log', 'w')\n"
        "def method(link, streams):\n"
        "    log.write('called ')\n"
        "    return twrelay.design(link, 'none', streams)\n"
    )
    twrelay_json(*command.split(), "--method", "mine.py:method")
    assert (folder / "log").read_text().startswith("called ")
