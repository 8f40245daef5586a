"""Files as real tools save them. Those in inputs/ are made up, and most hold the same link."""

import json
import re
import shlex
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from channel_writers import MAT_WRITERS
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import Fading, Realisations, complex_normal
from gnuradio.twrelay.cli.commands import app
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.io import savemat
from typer.testing import CliRunner

INPUTS = Path(__file__).with_name("inputs")
CLEAN = dict(np.load(INPUTS / "clean.npz"))
AXES = "--axes realisation,subcarrier,rx,tx"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def command(line, status=0):
    done = CliRunner().invoke(app, shlex.split(line))
    assert done.exit_code == status, done.output
    return done.output


def result_of(line):
    return json.loads(command(f"{line} --json").splitlines()[-1])


def assert_converts_to_clean(line):
    assert "read h1 as (" in command(f"convert {line} --out out.npz")
    for name in ("h1", "h2"):
        assert_array_equal(np.load("out.npz")[name], CLEAN[name])


@pytest.mark.parametrize(
    ("file", "flags", "first"),
    [
        (
            "cell_of_packets.mat",
            "--h1 csi[:2] --h2 csi[2:] --axes realisation,tx,rx,subcarrier",
            ("csi", [4, 2, 3, 56]),
        ),
        ("struct.mat", f"--h1 run.H_sr --h2 run.H_rd {AXES}", ("run.H_sr", [2, 56, 3, 2])),
        (
            "seven_axes.npz",
            "--h1 h_freq[:2] --h2 h_freq[2:] --axes realisation,-,rx,-,tx,-,subcarrier",
            ("h_freq", [4, 1, 3, 1, 2, 1, 56]),
        ),
        ("groups.h5", f"--h1 site/a --h2 site/b {AXES}", ("site/a", [2, 56, 3, 2])),
    ],
)
def test_an_unknown_layout_points_to_convert_which_lists_and_reads_it(file, flags, first):
    for line in ("design", "sweep --channel", "loopback --channel"):
        refusal = command(f"{line} {file}", status=2)
        assert f"twrelay convert {file}" in refusal
        assert " --" not in refusal
    listed = result_of(f"convert {file}")["variables"][0]
    assert (listed["name"], listed["shape"]) == first
    assert_converts_to_clean(f"{file} {flags}")


@pytest.mark.parametrize("file", ["clean.npz", "zero_bins.npz"])
def test_zero_bins_are_left_out_and_named(file):
    result = result_of(f"design {file} --normalize")
    assert result["total_mse"] == pytest.approx(0.161, abs=5e-4)
    named = "-32, -31, -30, -29, 0, 29, 30, 31"
    assert [named in each for each in result["warnings"]] == [True] * (file != "clean.npz")
    assert "subcarrier 56, rx 3, tx 2" in command("design clean.npz")


def test_a_flowgraph_that_counts_on_the_zero_bins_gets_them(caplog):
    channel = twrelay.FlatChannel(twrelay.FlatSettings((2, 3), subcarriers=64), 20, "zero_bins.npz")
    assert channel.at(0).h1.shape == (64, 3, 2)
    assert "put back" in caplog.text


@pytest.mark.parametrize("junk", [20, 1e-3, "like the rest"])
def test_junk_bins_are_named_with_the_command_that_drops_them(junk, rng):
    arrays = dict(np.load("junk_bins.npz"))
    for h in arrays["h1"], arrays["h2"]:
        h[h == 20] = complex_normal(rng, (np.sum(h == 20),)) if isinstance(junk, str) else junk
    np.savez("junk.npz", **arrays)
    advice = re.search(r"twrelay (convert .*) --out", command("design junk.npz --normalize"))[1]
    assert advice == "convert junk.npz --drop-bins=-32:-29,0,29:31"
    assert_converts_to_clean(advice.removeprefix("convert"))
    assert_array_equal(np.load("out.npz")["subcarriers"], CLEAN["subcarriers"])


@given(
    st.sampled_from([(1, 2), (2, 2), (2, 4)]),
    st.sampled_from([None, 0, 5e-7, 4e-6]),
    st.integers(0, 999),
)
def test_honest_fading_is_not_called_junk(antennas, spread, seed):
    rng = np.random.default_rng(seed)
    drawn = Realisations(Fading(delay_spread=spread), rng, antennas, 1, 56, reciprocal=True).at()
    np.savez("honest.npz", h1=drawn.h1, h2=drawn.h2)
    assert twrelay.load_channels("honest.npz").notes == ()


def test_a_delay_of_one_antenna_is_taken_out(caplog):
    file = twrelay.load_channels("delayed_antenna.npz", normalize=True)
    air = twrelay.Air(twrelay.OfdmSettings(), 20, channel=file)
    assert air.fit_error < 0.02
    assert twrelay.design(air.link_at(0)).total_mse.mean() == pytest.approx(0.395, abs=0.005)
    assert "differ in delay" in caplog.text


@pytest.mark.parametrize("line", ["design {}", "design --h1 {0} --h2 {0}", "convert {}"])
@pytest.mark.parametrize("name", ["two_port.s2p", "renamed.txt"])
def test_touchstone_is_named_and_its_advice_works(line, name):
    shutil.copy("two_port.s2p", "renamed.txt")
    refusal = command(line.format(name), status=2)
    assert "Touchstone" in refusal
    np.savez("s.npz", s=np.arange(12).reshape(3, 2, 2) + 1j)
    command(refusal[refusal.index("convert s.npz") :])
    assert_array_equal(np.load("OUT.npz")["h1"].ravel(), [2 + 1j, 6 + 1j, 10 + 1j])


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("kind", ["cell of structs", "struct array"])
def test_only_the_packets_that_are_picked_have_to_be_alike(compressed, kind):
    packets = [*CLEAN["h1"], np.ones((56, 3)), *CLEAN["h2"]]
    if kind == "struct array":
        trace = np.array([("text", each) for each in packets], [("note", object), ("csi", object)])
    else:
        trace = np.array(
            [*({"note": "text", "csi": each} for each in packets), np.zeros(0)], object
        )
    savemat("trace.mat", {"trace": trace}, do_compression=compressed)
    assert_converts_to_clean(f"trace.mat --h1 trace.csi[0:2] --h2 trace.csi[3:5] {AXES}")
    line = f"convert trace.mat --h1 trace.csi[:3] --h2 trace.csi[3:5] {AXES} --out out.npz"
    assert "cell 2 of trace.csi has shape (56, 3)" in command(line, status=2)


def test_cells_in_a_struct_of_version_7_3():
    MAT_WRITERS["v7.3"](
        Path("new.mat"), {f"#refs#/{k}": h for k, h in enumerate([*CLEAN["h1"], *CLEAN["h2"]])}
    )
    with h5py.File("new.mat", "r+") as file:
        references = [[file[f"#refs#/{k}"].ref for k in range(4)]]
        file.create_dataset("run/csi", data=references, dtype=h5py.ref_dtype)
        file["run"].attrs["MATLAB_class"], file["run/csi"].attrs["MATLAB_class"] = (
            b"struct",
            b"cell",
        )
    assert_converts_to_clean(f"new.mat --h1 run.csi[:2] --h2 run.csi[2:] {AXES}")


@given(st.permutations(range(4)), st.sampled_from(sorted(MAT_WRITERS)))
def test_axes_are_in_the_order_that_the_files_own_program_shows(order, writer):
    MAT_WRITERS[writer](
        Path("any.mat"), {"a": CLEAN["h1"].transpose(order), "b": CLEAN["h2"].transpose(order)}
    )
    names = np.array(["realisation", "subcarrier", "rx", "tx"])[order]
    assert_converts_to_clean(f"any.mat --h1 a --h2 b --axes {','.join(names)}")


def test_two_files_of_real_and_imaginary_parts_with_bins_of_nan():
    for name in ("h1", "h2"):
        padded = np.insert(CLEAN[name], 0, np.nan, axis=1)
        np.save(f"{name}.npy", np.stack([padded.real, padded.imag], -1)[None])
    axes = "--axes realisation,realisation,subcarrier,rx,tx,complex"
    assert_converts_to_clean(f"h1.npy --h1 h1 --h2 h2.npy {axes} --drop-bins 0")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (f"--h1 run.H --h2 run.H_rd {AXES}", "no 'H', but H_sr, H_rd"),
        (f"--h1 run --h2 run.H_rd {AXES}", "name one of H_sr"),
        (f"--h1 run.H_sr[5] --h2 run.H_rd {AXES}", "index does not fit"),
        (f"--h1 run.H_sr[5:] --h2 run.H_rd {AXES}", "empty"),
        (f"--h1 run.H_sr[open()] --h2 run.H_rd {AXES}", "whole numbers"),
        (f"--h1 run.H_sr[:1] --h2 run.H_rd {AXES}", "does not match"),
        (f"--h1 run.H_sr {AXES}", "give all of"),
        ("--h1 run.H_sr --h2 run.H_rd --axes rx,tx", "--axes names 2"),
        ("--h1 run.H_sr --h2 run.H_rd --axes time,-,rx,tx", "not 'time'"),
        ("--h1 run.H_sr --h2 run.H_rd --axes realisation,tx,rx,subcarrier", "more than 16"),
        (f"--h1 run.H_sr --h2 run.H_rd {AXES} --drop-bins 70", "no bin 70"),
        (f"--h1 clean.npz:h1 --h2 run.H_rd {AXES} --out clean.npz", "cannot be both"),
        (f"--h1 run.H_sr --h2 run.H_rd {AXES} --out out.mat", ".npz"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(flags, cause):
    assert cause in command(f"convert struct.mat --out out.npz {flags}", status=2)
    assert not list(Path().glob("out.*"))
