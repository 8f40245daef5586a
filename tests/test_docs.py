import os
import re
import shlex
import shutil
import sys

import pytest
from command import ROOT, call, twrelay_json
from gnuradio.twrelay.cli.commands import app
from gnuradio.twrelay.experiments.sweep.command import SweepCommand
from typer.testing import CliRunner


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_files_that_a_clone_has(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
        assert not call("git", "check-ignore", target, cwd=page.parent).stdout


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(f"docs/{name}.md" for name in ("air", "blocks", "loopback", "nodes", "own-parts")),
    ],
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


def test_the_notebook_takes_a_new_design_into_the_link():
    done = call(
        sys.executable, ROOT / "examples/new_design.py", env=os.environ | {"MPLBACKEND": "pdf"}
    )
    assert done.returncode == 0, done.stderr
    assert "20 rows" in done.stdout
    assert float(re.search(r"of equalising.*goodput ([\d.]+)", done.stdout)[1]) > 1


def test_the_manuals_plots_are_commands_that_pass_their_checks(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(SweepCommand, "execute", lambda *_: None)
    page = (ROOT / "docs/plots.md").read_text().replace("\\\n", " ")
    commands = re.findall(r"^twrelay (sweep .*)", page, re.MULTILINE)
    assert len(commands) >= 5
    for command in commands:
        done = CliRunner().invoke(app, shlex.split(command))
        assert done.exit_code == 0, done.output
