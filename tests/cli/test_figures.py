import json

from command import assert_bad_input, twrelay, twrelay_json
from gnuradio.twrelay.experiments.figures.convergence import QUICK_CHANNELS, measure_convergence
from matplotlib.image import imread


def test_figures_are_drawn_and_claims_checked(tmp_path):
    report = twrelay_json("figures", "--quick", "--scale", 0.02, "--out", tmp_path)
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


def test_a_bad_scale_is_refused_before_anything_is_written(tmp_path):
    assert_bad_input(twrelay("figures", "--scale", 0, "--out", tmp_path / "new"), "scale")
    assert not (tmp_path / "new").exists()


def test_a_sweeps_plot_is_not_overwritten(tmp_path):
    (tmp_path / "ber.png").write_text("mine")
    assert_bad_input(twrelay("figures", "--quick", "--out", tmp_path), "ber.png", "overwritten")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_at_high_snr_algorithm_1_needs_more_than_50_rounds():
    assert measure_convergence(QUICK_CHANNELS, seed=0).excess(30, 50) > 0.05
