import json
from functools import partial

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.experiments.engine import run as engine
from gnuradio.twrelay.experiments.engine.code import digest_of
from sweeps import opened, save_chunks

SWEEP = {"methods": "none", "snr": 10, "channels": 750, "symbols": 8}
METHOD = """
from gnuradio import twrelay
import {helper}

def own(link, streams):
    return twrelay.design(link, {helper}.NAME, streams)
"""


def test_a_chunk_that_finished_early_is_kept(tmp_path):
    save_chunks(tmp_path, [2], **SWEEP)
    with opened(out=tmp_path, **SWEEP) as run:
        assert (run.done, run.total) == (1, 3)
    assert (
        twrelay.sweep(out=tmp_path, workers=1, **SWEEP).rows
        == twrelay.sweep(workers=1, **SWEEP).rows
    )


@pytest.mark.parametrize(
    ("change", "points"),
    [
        ({"snr": "0:20:10"}, 3),
        ({"methods": "direct,none"}, 2),
        ({"vary": "csi_error=0,0.1"}, 2),
        ({"vary": ["relay_antennas=2,3", "seed=0,1"]}, 4),
        ({"methods": "none,direct", "vary": "weights=0.2,0.7"}, 3),
    ],
)
def test_another_method_or_point_costs_only_itself(tmp_path, change, points):
    save_chunks(tmp_path, range(3), **SWEEP)
    with opened(out=tmp_path, **SWEEP | change) as run:
        assert (run.done, run.total, run.notices) == (3, 3 * points, [])


def test_points_that_are_not_asked_for_stay(tmp_path, caplog):
    save_chunks(tmp_path, range(3), **SWEEP)
    save_chunks(tmp_path, range(3), **SWEEP | {"snr": 20})
    assert "1 more points" in caplog.text
    with opened(out=tmp_path, **SWEEP | {"snr": "10,20"}) as run:
        assert run.done == run.total


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed: 0 there, 1 here"),
        ({"channels": 1000, "gain2": 3.0}, "gain2: 0 there, 3 here; channels: 750 there"),
        ({"symbols": 9}, "symbols"),
        ({"independent": True}, "reciprocal"),
        ({"k_factor": 2}, "k factor: the default there, 2 here"),
        ({"receiver": "zf"}, "receiver of none: mmse there"),
        ({"streams": 1}, "streams of none"),
    ],
)
def test_another_sweeps_folder_is_refused_and_kept(tmp_path, change, named):
    before = save_chunks(tmp_path, [2], **SWEEP).read_bytes()
    with pytest.raises(ValueError, match=f"another sweep.*{named}"):
        twrelay.sweep(out=tmp_path, **SWEEP | change)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_other_channels_in_the_file_make_another_sweep(tmp_path):
    flags = {"methods": "none", "snr": 0, "channel": tmp_path / "h.npz"}
    np.savez(tmp_path / "h.npz", h1=np.eye(2), h2=np.eye(2))
    save_chunks(tmp_path, [0], **flags)
    np.savez(tmp_path / "h.npz", h1=np.eye(2), h2=2 * np.eye(2))
    with pytest.raises(ValueError, match="channel file digest"):
        twrelay.sweep(out=tmp_path, **flags)


@pytest.mark.parametrize("changed", ["method", "helper", "twrelay"])
def test_other_code_keeps_finished_points_and_starts_the_others_over(
    tmp_path, monkeypatch, changed
):
    files = {"method": tmp_path / "own.py", "helper": tmp_path / f"helper_{changed}.py"}
    files["method"].write_text(METHOD.format(helper=files["helper"].stem))
    files["helper"].write_text("NAME = 'none'\n")
    flags = SWEEP | {"methods": f"{files['method']}:own"}
    save_chunks(tmp_path, [0, 1], **flags | {"snr": [10, 20]})
    save_chunks(tmp_path, [2], **flags)
    if changed == "twrelay":
        monkeypatch.setattr(engine, "COMPILED_DIGEST", "another")
    else:
        files[changed].write_text(files[changed].read_text() + "EDITED = True\n")
    with opened(out=tmp_path, **flags | {"snr": [10, 20]}) as run:
        assert (run.done, run.total) == (3, 6)
        kept, dropped = run.report()["warnings"]
        assert ("10 dB" in kept, "kept as they are" in kept) == (True, True)
        assert ("20 dB" in dropped, "from the start" in dropped) == (True, True)
    with opened(out=tmp_path, recompute=True, **flags) as run:
        assert run.done == 0


def test_a_functions_digest_follows_what_it_does_and_not_where_it_stands():
    def digest(helper="x", scale="np.ones(2)", lines=0, default=1):
        cell = "\n" * lines + (
            f"import numpy as np\nfrom gnuradio import twrelay\nSCALE, other = {scale}, {lines}\n"
            f"def helper(x): return {helper}\n"
            f"@twrelay.per_link\ndef own(link, streams, k={default}):\n"
            "    return [helper(SCALE) for _ in link]"
        )
        exec(compile(cell, f"cell {lines}", "exec"), space := {"__name__": "__main__"})
        return digest_of(space["own"])

    assert digest() == digest(lines=3)
    assert len({digest(), digest("2 * x"), digest(scale="np.ones(3)"), digest(default=2)}) == 4
    assert digest_of(partial(digest, lines=1)) != digest_of(partial(digest, lines=2))


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda text: text[:-20], "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"points": []}), "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"version": 3}), "has version 3"),
    ],
)
def test_a_checkpoint_that_cannot_be_read_is_refused_and_kept(tmp_path, damage, named):
    file = save_chunks(tmp_path, [2], **SWEEP)
    file.write_text(damaged := damage(file.read_text()))
    with pytest.raises(ValueError, match=f"checkpoint.json.*{named}"):
        twrelay.sweep(out=tmp_path, **SWEEP)
    assert file.read_text() == damaged


def test_two_sweeps_cannot_share_a_folder(tmp_path):
    with opened(out=tmp_path, **SWEEP), pytest.raises(ValueError, match="in use"):
        twrelay.sweep(out=tmp_path, **SWEEP)
