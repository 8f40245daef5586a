import json

import numpy as np
import pytest
from channel_writers import matlab_axes, save_v73
from command import assert_bad_input, twrelay, twrelay_json
from gnuradio.twrelay import Link, design, load_design
from gnuradio.twrelay.channels.fading import complex_normal
from numpy.testing import assert_allclose

METHODS = """
import os, signal
from gnuradio import twrelay
print("loading")
calls = []

def mine(link, streams, *, seed, stop_at=None):
    print("seed", seed)
    calls.append(link)
    if len(calls) == stop_at:
        os.kill(os.getpid(), signal.SIGINT)
    return twrelay.design(link, "none", streams)
"""


def test_a_file_of_several_chunks_gets_the_design_of_the_whole(tmp_path, rng):
    h1, h2 = complex_normal(rng, (2, 50, 4, 3, 2))
    save_v73(tmp_path / "h.mat", {"H1": matlab_axes(h1), "H2": matlab_axes(h2)})
    flags = ("--snr", 10, "--streams", "2,1", "--balance", "--save", "d.mat")
    result = twrelay_json("design", "h.mat", *flags, cwd=tmp_path)
    link = Link(h1, h2, power=(10, 10, 10))
    best = design(link, streams=(2, 1), balance=True)
    assert (result["links"], result["streams"], result["antennas"]) == (200, [2, 1], [2, 3])
    assert_allclose(result["total_mse"], best.total_mse.mean())
    assert_allclose(result["none_total_mse"], design(link, "none", (2, 1)).total_mse.mean())
    assert_allclose(result["sinr2"], (1 / best.mse2 - 1).mean(axis=(0, 1)))
    assert_allclose(result["power"][2], 1)
    assert_allclose(load_design(tmp_path / "d.mat").ar, best.ar)


def test_one_matrix_a_file_for_people(tmp_path):
    (tmp_path / "a.csv").write_text("1,5+2i;3\n-i;2\n")
    np.save(tmp_path / "b.npy", np.eye(2))
    done = twrelay("design", "--h1", "a.csv", "--h2", "b.npy", "--receiver", "zf", cwd=tmp_path)
    link = Link([[1.5 + 2j, 3], [-1j, 2]], np.eye(2), power=(100, 100, 100))
    best = design(link, receiver="zf")
    for text in (
        f"{best.total_mse:.4g}",
        f"{design(link, 'none', receiver='zf').total_mse:.4g}",
        f"{-10 * np.log10(best.mse1[0]):.1f}",
        f"{best.ar[1, 0].real:.4g}{best.ar[1, 0].imag:+.4g}i",
    ):
        assert text in done.stdout


def test_without_a_file_the_seed_picks_a_link():
    first, second = (twrelay_json("design", "--antennas", "1,3", "--seed", s) for s in (1, 2))
    assert (first["links"], first["antennas"]) == (1, [1, 3])
    assert first["total_mse"] != second["total_mse"]


def test_ctrl_c_keeps_the_finished_chunks_of_a_users_method(tmp_path, rng):
    h1, h2 = complex_normal(rng, (2, 500, 2, 2, 2))
    np.savez(tmp_path / "h.npz", h1=h1, h2=h2)
    (tmp_path / "m.py").write_text(METHODS)
    flags = ("--method", "m.py:mine", "--option", "stop_at=2", "--seed", 7, "--save", "d.npz")
    done = twrelay("design", "h.npz", *flags, "--json", cwd=tmp_path)
    assert done.returncode == 130
    assert "seed 7" in done.stderr
    assert json.loads(done.stdout)["links"] == 256
    link = Link(h1.reshape(-1, 2, 2)[:256], h2.reshape(-1, 2, 2)[:256], power=(100, 100, 100))
    assert_allclose(load_design(tmp_path / "d.npz").ar, design(link, "none").ar)


@pytest.mark.parametrize(
    ("flags", "causes"),
    [
        (("nan.npz",), ("nan.npz", "NaN")),
        (("--h1", "h.npz"), ("h2",)),
        (("h.npz", "--antennas", "2,4"), ("h.npz", "2,2")),
        (("h.npz", "--save", "alias.npz"), ("overwritten by --save",)),
        (("nan.npz", "--save", "absent/d.npz"), ("absent/d.npz",)),
        (("h.npz", "--method", "relay-zf", "--save", "nan.npz"), ("M ≥ 2N",)),
        (("--option", "speed=9"), ("speed",)),
        (("--normalize",), ("normalize", "channel file")),
        (("--snr", "inf"), ("snr",)),
    ],
)
def test_bad_input_is_named_and_loses_nothing(flags, causes, tmp_path):
    np.savez(tmp_path / "h.npz", h1=np.eye(2), h2=np.eye(2))
    np.savez(tmp_path / "nan.npz", h1=np.eye(2), h2=np.full((2, 2), np.nan))
    (tmp_path / "alias.npz").symlink_to("h.npz")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert_bad_input(twrelay("design", *flags, cwd=tmp_path), *causes)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
