"""The second promise: what users stored with a release opens whole."""

import json

import numpy as np
import pytest
from command import twrelay_json
from gnuradio import twrelay
from gnuradio.twrelay.experiments.engine.version1 import study_states
from gnuradio.twrelay.experiments.engine.work import key_of
from gnuradio.twrelay.experiments.studies import find_study
from gnuradio.twrelay.experiments.studies.study import Scope


@pytest.mark.parametrize("name", ["design.npz", "design.mat"])
def test_a_design_opens_with_every_array(release, name):
    stored, design = np.load("design.npz"), twrelay.load_design(name)
    for field in "a1", "a2", "ar", "w1", "w2", "mse1", "mse2", "total_mse":
        np.testing.assert_array_equal(getattr(design, field), stored[field])
    link = twrelay.load_channels(name).link(0)
    np.testing.assert_array_equal(link.h1.ravel(), stored["h1"].ravel())


def test_configurations_keep_their_meaning(release):
    config = twrelay.load_config("lab.toml")
    assert (config.settings.carrier, config.settings.sample_rate) == (433.9e6, 250e3)
    assert config.radios["relay"].tx_gain == (60, 60)
    assert config.air == {"snr": 28, "radio": "typical", "seed": 3}
    assert twrelay.load_config("usrp_lab.toml").settings.antennas == (2, 2)


def test_a_recording_replays_to_the_file_that_was_sent(release):
    assert twrelay_json("replay", "source1", "--receive", "again")["unfinished"] == []
    assert (release / "again").read_bytes() == (release / "from_source2.bin").read_bytes()


def test_recorded_csi_opens_whole(release):
    stored, file = np.load("csi.npz"), twrelay.load_channels("csi.npz")
    for name in "h1", "h2", "g1", "g2":
        np.testing.assert_array_equal(getattr(file.channels, name), stored[name])
    np.testing.assert_array_equal(file.subcarriers, stored["subcarriers"])


def assert_same_rows(now, before):
    for new, old in zip(now["rows"], before["rows"], strict=True):
        # The intervals are worked out again, and SciPy's quantiles differ in their last digits.
        for key, value in old.items():
            is_bound = key.endswith(("_low", "_high"))
            assert new[key] == (pytest.approx(value, rel=1e-9) if is_bound else value), key


def test_a_sweep_resumes_with_its_rows(release):
    before = json.loads((release / "sweep/sweep.json").read_text())
    flags = "--channels", 500, "--snr", "10,20", "--out", "sweep"
    assert_same_rows(twrelay_json("sweep", *flags), before)

    grown = twrelay.sweep(channels=500, snr=[10, 20, 30], out="sweep", workers=1)
    assert_same_rows({"rows": [row for row in grown.rows if row["snr_db"] < 30]}, before)
    assert [row["sum_rate"] is None for row in grown.rows] == [True, True, False] * 2
    # New points meet the channels, symbols and noise that the old ones met.
    again = twrelay.sweep(methods="none", channels=500, snr=10, workers=1)
    assert again.rows[0]["bit_errors"] == before["rows"][2]["bit_errors"]


def test_an_impairment_study_finds_its_runs_of_version_1(release):
    stored = json.loads(min(release.glob("studies/runs/*")).read_text())
    *_, case = find_study("impairments").cases(Scope(1))
    (point,) = case.runs
    stored["run"]["scenario"] |= {"seed": 0, "snr": 30.0, "frames": 80}
    stored["run"]["scenario"]["radio"] = {  # `harsh`, as release 1 stored it
        **{"ppm": 10.0, "delay": [45.0, 160.0], "skew": 0.0, "chain_phase": True},
        **{"burst_phase": True, "tx_dc": -30.0, "rx_dc": -30.0, "image": -30.0, "bits": 12},
        **{"clips": True, "linewidth": 10.0, "leakage": 0.0, "turnaround": 0.24},
        **{"overflow_rate": 1.0, "overflow_seconds": 0.01, "late_share": 0.01},
        "late_policy": "next_packet",
    }
    stored["run"] |= {"starts": None, "with_curve": True}
    (release / "studies/runs/other.json").write_text(json.dumps(stored))
    assert key_of(point.identity()) in study_states(release / "studies/runs")


def test_a_study_resumes_with_its_runs(release):
    before = json.loads((release / "studies/lock.json").read_text())
    runs = set((release / "studies/runs").iterdir())
    assert_same_rows(twrelay_json("study", "lock", "--quick", "--out", "studies"), before)
    assert not list(release.glob("studies/data/*/*"))  # nothing was computed
    assert set((release / "studies/runs").iterdir()) == runs
