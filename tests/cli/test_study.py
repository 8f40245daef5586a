import json
from contextlib import closing

import numpy as np
import pytest
from command import assert_bad_input, twrelay, twrelay_json
from gnuradio.twrelay.cli.study import _table
from gnuradio.twrelay.experiments.studies import STUDIES, find_study
from gnuradio.twrelay.experiments.studies.command import StudyRun
from gnuradio.twrelay.experiments.studies.study import Scope
from gnuradio.twrelay.experiments.studies.summaries import loss_db
from rich.console import Console

from docs.reference import assert_keys_are_described


def test_a_study_agrees_with_the_loopback_and_resumes(tmp_path):
    command = ("study", "imbalance", "--quick", "--out", tmp_path)
    report = twrelay_json(*command, "--channels", 1)
    assert_keys_are_described(report, "study")
    (row,) = report["rows"]
    alone = twrelay_json(
        "loopback", "--snr", 30, "--gain2", -15, "--frames", 40, "--mcs", "qpsk-1/2"
    )
    assert [row["first_try1"], row["first_try2"]] == [way["first_try"] for way in alone["packets"]]
    kept = tmp_path / "data/imbalance/checkpoint.json"
    (first,) = json.loads(kept.read_text())["points"][0]["tally"]["kept"]["runs"]
    assert first["frame_mse"] == alone["frame_mse"]

    with closing(StudyRun("imbalance", tmp_path, quick=True)) as run:
        assert (run.done, run.total) == (1, 2)
    assert "Channels: 2" in twrelay(*command).stdout
    with closing(StudyRun("imbalance", tmp_path, channels=1, quick=True)) as run:
        assert run.write()["rows"] == [row]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nothing"], "the studies are loss"),
        (["lock", "--channels", 0], "channels"),
        (["loss", "--streams", 3], "streams"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, arguments, cause):
    assert_bad_input(twrelay("study", *arguments, cwd=tmp_path), cause)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_compares_on_the_same_seeds_and_survives_a_link_that_never_locks(name):
    study = find_study(name)
    never = {
        "streams": [2, 2],
        "frames": 0,
        "frames_lost": 0,
        "frame_mse": [],
        "payload_share": 0.6,
        **{"subcarriers": 52, "fft_size": 64, "rates": [{"mcs": None, "streams": 0}] * 2},
        "curve": np.linspace(0.1, 3, 8).tolist(),
        "packets": [{"first_try": None, "bytes_delivered": 0}] * 2,
        "fixed": [{"mcs": "qpsk-1/8", "streams": 1, "goodput": 0.0}],
        **dict.fromkeys(("settled_mse", "optimum_mse", "lock_seconds", "gaussian_rate")),
        **{"goodput": 0.0, "one_way": False, "mcs": "auto"},
    }
    rows = []
    for case in study.cases(Scope(3)):
        for point in case.runs + case.baseline:
            assert [point.task(k).scenario.seed for k in range(point.chunks)] == [0, 1, 2]
        reports = ([never] * max(len(points), 1) for points in (case.runs, case.baseline))
        rows.append(case.labels | study.summarise(*reports))
        assert rows[-1].keys() >= study.columns.keys()
    json.dumps(rows, allow_nan=False)
    assert_keys_are_described(rows, "study")
    if study.draw:
        assert study.draw([row | {"link": "(2,4,2)"} for row in rows]).axes[0].lines


def test_twice_the_error_is_3_db_where_error_follows_noise():
    curve = 10 ** (np.array([-2, 0, 1, 2, 4, 8, 16, 32]) / 10)
    assert loss_db([{"curve": curve}, {"curve": 3 * curve}], 4) == pytest.approx(3.0103, abs=1e-4)


@pytest.mark.parametrize("name", STUDIES)
def test_a_table_is_whole_on_80_columns(name):
    study = find_study(name)
    samples = {"": "256qam-9/10", "d": 8, "g": -15}
    row = {key: samples.get(form, 0.5) for key, (_, form) in study.columns.items()}
    console = Console(width=80, record=True)
    console.print(_table(study, {"channels": 8, "rows": [{"link": "(2,4,2)", **row}]}))
    words = console.export_text().split()
    headings = " ".join(heading for heading, _ in study.columns.values())
    assert {"(2,4,2)", *headings.split()} <= set(words)
