"""One version number, wherever it is written."""

import yaml
from command import ROOT
from command import twrelay as command
from gnuradio import twrelay
from gnuradio.twrelay.lab.config import tomllib


def test_the_package_the_command_and_the_citation_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert project["version"] == citation["version"] == twrelay.__version__
    assert project["license"]["text"] == citation["license"]
    assert command("--version").stdout == f"twrelay {twrelay.__version__}\n"
