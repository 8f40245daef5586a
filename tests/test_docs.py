import re
import sys

import pytest
from command import ROOT, call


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
