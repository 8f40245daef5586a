"""The second promise: what users stored with a release opens whole."""

import json

import numpy as np
import pytest
from command import twrelay_json
from gnuradio import twrelay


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


def test_a_study_resumes_with_its_runs(release):
    before = json.loads((release / "studies/lock.json").read_text())
    runs = set((release / "studies/runs").iterdir())
    assert_same_rows(twrelay_json("study", "lock", "--quick", "--out", "studies"), before)
    assert set((release / "studies/runs").iterdir()) == runs
