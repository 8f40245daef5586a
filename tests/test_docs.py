import re
import sys

import pytest
from command import ROOT, call, twrelay_json


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_files_that_a_clone_has(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
        assert not call("git", "check-ignore", target, cwd=page.parent).stdout


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/{name}.md" for name in ("air", "blocks", "nodes", "own-parts"))]
)
def test_the_first_example_runs_as_it_stands(page):
    example = re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]
    done = call(sys.executable, "-c", example)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout


def test_the_manuals_estimator_carries_data_on_typical_radios(tmp_path):
    page = (ROOT / "docs/own-parts.md").read_text()
    (file := tmp_path / "own.py").write_text(
        re.search(r"```python\n(.*?)print", page, re.DOTALL)[1]
    )
    flags = "loopback", "--snr", 25, "--mcs", "qpsk-1/2", "--frames", 40
    own = twrelay_json(*flags, "--estimator", f"{file}:least_squares")
    assert own["goodput"] > 0.9 * twrelay_json(*flags)["goodput"]
