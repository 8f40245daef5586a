import csv
import json
import os
import shutil
import signal
import subprocess
import time

import numpy as np
import psutil
import pytest
from command import ROOT, TWRELAY, twrelay, twrelay_json
from gnuradio.twrelay.cli.commands import app
from gnuradio.twrelay.experiments.flags import parse_values
from typer.testing import CliRunner

METHODS = ROOT / "tests" / "sweep_methods.py"


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_sweep_writes_its_table_files_and_plots(tmp_path):
    shutil.copy(METHODS, tmp_path / "=own.py")
    own = "=own.py:needs_seed_7"
    flags = f"--methods direct,{own} --snr -5:15:10 --channels 40 --seed 7 --out out".split()
    flags.append("--per-channel")
    done = twrelay("sweep", *flags, cwd=tmp_path, env=os.environ | {"COLUMNS": "120"})
    assert done.returncode == 0, done.stderr
    result = json.loads((tmp_path / "out/sweep.json").read_text())
    assert (result["version"], result["complete"]) == (1, True)
    rows = result["rows"]
    assert [(row["method"], row["snr_db"]) for row in rows] == [
        (method, snr) for method in ("direct", own) for snr in (-5, 5, 15)
    ]
    assert all(a["total_mse"] < b["total_mse"] for a, b in zip(rows[:3], rows[3:], strict=True))
    assert own in done.stdout
    assert f"{rows[0]['total_mse']:.4g} ± " in done.stdout
    with (tmp_path / "out/sweep.csv").open() as file:
        table = list(csv.DictReader(file))
    assert [float(line["ber"]) for line in table] == [row["ber"] for row in rows]
    assert (table[3]["method"], table[3]["snr_db"]) == (f"'{own}", "-5.0")
    with (tmp_path / "out/per_channel.csv").open() as file:
        rates = [float(line["sum_rate"]) for line in csv.DictReader(file)]
    assert np.reshape(rates, (6, 40)).mean(1) == pytest.approx([row["sum_rate"] for row in rows])
    for name in ("mse.png", "ber.png", "sum_rate.png", "outage.png", "cdf.png"):
        assert (tmp_path / "out" / name).read_bytes().startswith(b"\x89PNG")


def stalling_flags(folder):
    method = ["--methods", f"{METHODS}:stalls", "--option", f"folder={folder}"]
    return ["sweep", *method, "--snr=10", "--channels=700", "--symbols=8", "--workers=1"]


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return twrelay_json(*stalling_flags(tmp_path_factory.mktemp("calls")))["rows"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_resumes_to_the_same_rows(tmp_path, uninterrupted, stop):
    flags, calls = [*stalling_flags(tmp_path), "--out", tmp_path / "out"], tmp_path / "calls"
    (tmp_path / "stall").touch()
    with subprocess.Popen([TWRELAY, *flags, "--json"], stdout=subprocess.PIPE) as process:
        try:
            wait_until(lambda: calls.exists() and len(calls.read_text().split()) == 2)
        finally:
            process.send_signal(stop)
        printed = process.communicate(timeout=20)[0]
    if stop == signal.SIGINT:
        partial = json.loads(printed)
        assert process.returncode == 130
        assert (partial["complete"], partial["rows"][0]["channels"]) == (False, 250)
    wait_until(lambda: has_ended(int(calls.read_text().split()[0])))

    (tmp_path / "stall").unlink()
    calls.unlink()
    assert twrelay_json(*flags)["rows"] == uninterrupted
    assert len(calls.read_text().split()) == 2  # of three chunks


def test_a_method_that_fails_midway_keeps_what_was_finished(tmp_path):
    flags = ["--methods", f"{METHODS}:fails", "--snr=0,20", "--channels=9", "--workers=1"]
    done = twrelay("sweep", *flags, "--out", tmp_path)
    assert done.returncode == 1
    assert "at 20 dB on channels 1 to 9 failed" in done.stderr
    assert "too loud" in done.stderr
    assert "Traceback" not in done.stderr
    assert len(json.loads((tmp_path / "sweep.json").read_text())["rows"]) == 1


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:30:10", [0, 10, 20, 30]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("10:0:-5", [10, 5, 0]),
        ("0:12:5", [0, 5, 10]),
        ("-3", [-3]),
        ("1, 2.5,10:20:10", [1, 2.5, 10, 20]),
    ],
)
def test_snr_forms(text, values):
    assert parse_values("--snr", text) == values


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--methods best", "unknown method 'best'"),
        ("--methods direct,", "--methods takes"),
        ("--methods none,none", "twice"),
        ("--methods missing.py:f", "missing.py"),
        ("--methods none,relay-zf", "relay-zf"),
        ("--methods parallel --antennas 2,3", "parallel"),
        ("--option depth=3", "option 'depth'"),
        ("--receiver ml", "receiver"),
        ("--streams 3", "streams"),
        ("--antennas 0,2", "antennas"),
        ("--antennas 2,99999", "antennas"),
        ("--snr 0:30", "--snr takes"),
        ("--snr nan", "--snr takes"),
        ("--snr 0:30:0", "step"),
        ("--snr 30:0:5", "step"),
        ("--snr 0:30:1e-300", "more than 1000"),
        ("--snr 5,5", "twice"),
        ("--snr 4000", "snr"),
        ("--gain2 nan", "gain2"),
        ("--channels 0", "channels"),
        ("--symbols 0", "symbols"),
        ("--seed -1", "seed"),
        ("--workers 0", "workers"),
        ("--scheduler tcp://", "an address such as"),
        ("--scheduler tcp:// --workers 2", "cannot go with"),
        ("--normalize", "channel file"),
        ("--channel missing.npz", "missing.npz"),
        ("--channel h.npz --channels 2", "file holds 1"),
        ("--channel h.npz --antennas 2,4", "file has 2,2"),
        ("--channel h.npz --independent", "its own G"),
        ("--channel h.npz --k-factor 3", "k_factor is for Rayleigh or Rician"),
        ("--methods direct(objective=ber)", "objective must be"),
        ("--methods none(rounds=3)", "no option 'rounds'"),
        ("--methods direct(objective=rate", "--methods takes"),
        ("--methods iterative --antennas 2,4,1", "as many antennas at one source"),
        ("--methods direct(balance=maybe)", "balance must be true or false"),
        ("--methods direct(weights=1,weights=0)", "has weights twice"),
        ("--methods direct(streams=1) --vary streams=1,2", "its own streams"),
        ("--methods direct(antennas=2,4) --vary relay_antennas=2,8", "its own antennas"),
        ("--methods direct(weights=0.5) --vary weights=0,1", "its own weights"),
        ("--vary gain2=0,1 --vary gain2=3", "has gain2 twice"),
        ("--vary gain2=0,x", "FIRST:LAST:STEP"),
        ("--vary gain2=x,y", "gain2 must be a number"),
        ("--relay-position 1", "twrelay: relay_position"),
        ("--vary gain2", "NAME=VALUE"),
        ("--vary depth=1,2", "'depth'"),
        ("--vary gain2=0,1 --gain2 3", "both given and varied"),
        ("--vary csi-error=0,-1", "csi_error"),
        ("--vary correlation=0:2:1", "correlation"),
        ("--vary weights=0:2:1", "weights"),
        ("--vary seed=1:1000:1 --vary gain2=1:100:1", "the limit is"),
        ("--vary relay_antennas=64,65", "antennas: M"),
        ("--per-channel --channels 1000000", "--per-channel"),
        ("--delay-spread 1e-3", "16 samples"),
        ("--modulation 8psk", "modulation"),
        ("--format gif", "format"),
        ("--mcs auto", "goes with --phy ofdm"),
        ("--phy ofdm --csi-error 0.1", "goes with --phy flat"),
        ("--phy ofdm --mcs 8psk-1/2", "8psk"),
        ("--phy ofdm --antennas 2,17", "antennas: M"),
        ("--out h.npz", "not a folder"),
        ("--out .", "sweep.csv would be overwritten"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    np.savez("h.npz", h1=np.eye(2), h2=np.eye(2))
    (tmp_path / "sweep.csv").touch()
    done = CliRunner().invoke(app, ["sweep", "--out", "out", *flags.split()])
    assert done.exit_code == 2
    assert cause in done.output
    assert sorted(file.name for file in tmp_path.iterdir()) == ["h.npz", "sweep.csv"]


def test_channels_in_other_units_are_pointed_out(tmp_path):
    np.savez(tmp_path / "h.npz", h1=np.full((2, 2), 1e-5), h2=np.full((2, 2), 1e-5))
    done = twrelay("sweep", "--channel", tmp_path / "h.npz", "--snr", 10, "--workers", 1)
    assert done.returncode == 0
    assert "mean power is -100 dB" in done.stderr
