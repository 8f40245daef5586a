import json
import os
import re
import subprocess
import sys

import pytest
from command import ROOT, TWRELAY, grc_home
from virtual_lab import isolation

OPENS_RADIOS = r"(?m)^\s*\S*(twrelay|run) (node|doctor|experiment)\b|\.sh\b|usrp\(|experiment\("


@pytest.fixture(scope="session")
def runner():
    environment = os.environ | {
        "PATH": f"{TWRELAY.parent}{os.pathsep}{os.environ['PATH']}",
        "TWRELAY": str(TWRELAY),  # for the example scripts
        "HOME": grc_home(),
        "MPLBACKEND": "agg",
        "MPLCONFIGDIR": str(ROOT / "build/matplotlib"),  # keeps its list of fonts
        "COLUMNS": "100",
    }
    command = [*(isolation() or []), sys.executable, "-m", "docs.runner"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment, cwd=ROOT / "tests", **pipes) as process:
        yield process


@pytest.fixture
def follow(runner, tmp_path):
    """Runs the blocks of a Markdown text in `tmp_path`, and returns what each printed."""

    def follow(text):
        if not isolation() and re.search(OPENS_RADIOS, text):
            pytest.skip("this user may not make a network namespace")
        print(json.dumps({"text": text, "folder": str(tmp_path)}), file=runner.stdin, flush=True)
        result = json.loads(runner.stdout.readline())
        if result["failure"]:
            pytest.fail(result["failure"], pytrace=False)
        return result["printed"]

    return follow
