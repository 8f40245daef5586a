import json
import tarfile

import numpy as np
from command import ROOT, assert_bad_input, twrelay, twrelay_json
from gnuradio.twrelay.experiments.figures.convergence import QUICK_CHANNELS, Rounds
from matplotlib.image import imread

from docs.reference import assert_keys_are_described


def test_release_1s_folder_keeps_its_points_and_gains_the_new_ones(tmp_path):
    with tarfile.open(ROOT / "tests/released/1/figures.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    before = json.loads((tmp_path / "figures.json").read_text())
    report = twrelay_json("figures", "--quick", "--scale", 0.02, "--out", tmp_path)
    assert_keys_are_described(report, "figures")
    # The first three are of the convergence, which release 1 did not store.
    assert all(claim in report["claims"] for claim in before["claims"][3:])
    np.testing.assert_allclose(
        *(each["convergence"]["iterative"] for each in (report, before)), 1e-3
    )
    assert sum("kept as they are" in each for each in report["warnings"]) == 5
    assert any("relay-direct" in claim["measured"] for claim in report["claims"])
    assert sorted(report["figures"]) == sorted(path.name for path in tmp_path.glob("*.png"))
    assert len(report["figures"]) == 8
    assert all(imread(tmp_path / name).std() > 0.05 for name in report["figures"])
    assert json.loads((tmp_path / "figures.json").read_text()) == report
    holds = {claim["claim"]: claim["holds"] for claim in report["claims"]}
    assert holds["At low SNR, Algorithm 1 converges in 10 rounds"]
    assert holds["Algorithm 1 has a lower Total-MSE than Algorithm 2"]
    history = report["convergence"]["iterative"][-1]
    converged = history[50] < 1.05 * history[200]
    assert holds["At high SNR, Algorithm 1 converges in 50 rounds"] == converged
    assert (tmp_path / "claims.md").read_text().count("\n") == len(holds) + 2


def test_one_figure_needs_only_its_own_study(tmp_path):
    flags = "--quick", "--scale", 0.02, "--format", "pdf", "--out", tmp_path
    report = twrelay_json("figures", "ber_single_stream", *flags)
    assert (tmp_path / "ber_single_stream.pdf").read_bytes().startswith(b"%PDF")
    assert [path.name for path in tmp_path.glob("data/*/*")] == ["single-stream"]
    assert report["claims"][0]["claim"] == "Selection beats Algorithm 1 from one start"


def test_a_bad_scale_is_refused_before_anything_is_written(tmp_path):
    assert_bad_input(twrelay("figures", "--scale", 0, "--out", tmp_path / "new"), "scale")
    assert not (tmp_path / "new").exists()


def test_a_sweeps_plot_is_not_overwritten(tmp_path):
    (tmp_path / "ber.png").write_text("mine")
    assert_bad_input(twrelay("figures", "--quick", "--out", tmp_path), "ber.png", "overwritten")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_at_high_snr_algorithm_1_needs_more_than_50_rounds():
    rounds = Rounds(QUICK_CHANNELS, seed=0)
    assert rounds.means(rounds.run()).excess(30, 50) > 0.05
