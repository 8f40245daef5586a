import json
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from command import ROOT
from gnuradio.twrelay.experiments.sweep.checkpoint import Checkpoint
from gnuradio.twrelay.experiments.sweep.engine import SweepRun
from gnuradio.twrelay.experiments.sweep.plan import Plan
from gnuradio.twrelay.experiments.sweep.plot import plot_rows
from gnuradio.twrelay.experiments.sweep.spec import Curve, Row, Sweep
from gnuradio.twrelay.experiments.sweep.tally import Point
from matplotlib.figure import Figure
from sweeps import run_sweep

SWEEP = Sweep([Curve("none", "none")], [10], 750, symbols=8)


def save_last_chunk(folder, sweep=SWEEP):
    plan, point = Plan(sweep), Point()
    point.add(plan.chunks - 1, plan.task(0, plan.chunks - 1).run())
    Checkpoint(folder, plan).save([point])
    return folder / "checkpoint.json"


def test_a_chunk_that_finished_early_is_kept(tmp_path):
    save_last_chunk(tmp_path)
    steps = []
    rows = run_sweep(SWEEP, out=tmp_path, workers=1, progress=lambda *step: steps.append(step))
    assert (steps[0], steps[-1]) == ((1, 3), (3, 3))
    assert rows == run_sweep(SWEEP, workers=1)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed: 0 there, 1 here"),
        ({"channels": 1000, "gain2": 3.0}, "channels: 750 there, 1000 here; gain2"),
        ({"snr_db": [10, 20]}, "snr db"),
        ({"symbols": 9}, "symbols"),
        ({"reciprocal": False}, "reciprocal"),
        ({"curves": [Curve("direct", "direct")]}, "methods"),
        ({"curves": [Curve("none", "none", receiver="zf")]}, "receiver of none: mmse there"),
        ({"curves": [Curve("none", "none", streams=1)]}, "streams of none"),
    ],
)
def test_another_sweeps_folder_is_refused_and_kept(tmp_path, change, named):
    before = save_last_chunk(tmp_path).read_bytes()
    with pytest.raises(ValueError, match=f"another sweep.*{named}"):
        run_sweep(replace(SWEEP, **change), out=tmp_path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_edited_files_make_another_sweep(tmp_path):
    method, channels = tmp_path / "own.py", tmp_path / "h.npz"
    method.write_bytes((ROOT / "tests" / "sweep_methods.py").read_bytes())
    np.savez(channels, h1=np.eye(2), h2=np.eye(2))
    sweep = Sweep([Curve("own", f"{method}:fails")], [0], channel_file=channels)
    save_last_chunk(tmp_path, sweep)
    method.write_text(method.read_text().replace("50", "60"))
    np.savez(channels, h1=np.eye(2), h2=2 * np.eye(2))
    with pytest.raises(ValueError, match=r"method file digest of own.*channel file digest"):
        run_sweep(sweep, out=tmp_path)


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda text: text[:-20], "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"points": []}), "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"version": 2}), "has version 2"),
    ],
)
def test_a_checkpoint_that_cannot_be_read_is_refused_and_kept(tmp_path, damage, named):
    file = save_last_chunk(tmp_path)
    file.write_text(damaged := damage(file.read_text()))
    with pytest.raises(ValueError, match=f"checkpoint.json.*{named}"):
        run_sweep(SWEEP, out=tmp_path)
    assert file.read_text() == damaged


def test_two_sweeps_cannot_share_a_folder(tmp_path):
    with closing(SweepRun(SWEEP, out=tmp_path)), pytest.raises(ValueError, match="in use"):
        SweepRun(SWEEP, out=tmp_path)


def test_plots_leave_out_zero_ber_and_keep_a_methods_look():
    def row(label, snr, ber):
        interval = (0, 2 * ber) if ber else (None, None)
        return Row(label, "direct", snr, 9, 1, 0.9, 1.1, 1, ber, *interval, 0, 1000)

    figure = Figure()
    axes, empty = figure.subplots(2)
    plot_rows(axes, [row("_a$^$", 10, 0), row("_a$^$", 0, 0.1), row("b", 0, 0)], "ber")
    plot_rows(empty, [row("b", 0, 0)], "ber")
    figure.draw_without_rendering()
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), [[0, 0.1], [10, np.nan]])
    assert [text.get_text() for text in axes.get_legend().texts] == [r"_a\$^\$", "b (no errors)"]
    assert (axes.get_yscale(), axes.get_ylim()) == ("log", (0.05, 0.2))
    assert len({line.get_color() for line in [*axes.lines, *empty.lines]}) == 1
    assert axes.lines[0].get_linestyle() != axes.lines[1].get_linestyle()
