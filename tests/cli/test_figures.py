import json

from command import assert_bad_input, twrelay, twrelay_json
from matplotlib.image import imread


def test_figures_are_drawn_and_claims_checked(tmp_path):
    report = twrelay_json("figures", "--quick", "--scale", 0.02, "--out", tmp_path)
    assert sorted(report["figures"]) == sorted(path.name for path in tmp_path.glob("*.png"))
    assert len(report["figures"]) == 8
    assert all(imread(tmp_path / name).std() > 0.05 for name in report["figures"])
    assert json.loads((tmp_path / "figures.json").read_text()) == report
    holds = {claim["claim"]: claim["holds"] for claim in report["claims"]}
    assert holds["At low SNR, Algorithm 1 converges in 10 rounds"]
    assert not holds["At high SNR, Algorithm 1 converges in 50 rounds"]
    assert (tmp_path / "claims.md").read_text().count("\n") == len(holds) + 2


def test_a_bad_scale_is_refused_before_anything_is_written(tmp_path):
    assert_bad_input(twrelay("figures", "--scale", 0, "--out", tmp_path / "new"), "scale")
    assert not (tmp_path / "new").exists()
