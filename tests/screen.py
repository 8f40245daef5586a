"""A virtual display, and the environment of a program that draws on it."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from functools import cache

import pytest
from command import ROOT, call

_ASK_FOR_PLOTS = """
from gnuradio.twrelay.blocks.dashboard.toolkit import plot_fault
print(plot_fault() or "")
"""


@cache
def _plot_fault():
    return call(sys.executable, "-c", _ASK_FOR_PLOTS).stdout.strip()


@contextmanager
def virtual_screen(home, plots=True):
    """Yields the environment. Xvfb picks a free display itself, so tests can run side by side."""
    if not shutil.which("Xvfb"):
        pytest.skip("there is no Xvfb")
    if plots and (fault := _plot_fault()):
        pytest.skip(fault)
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x1000x24", "-nolisten", "tcp"]
    with subprocess.Popen([*command, "-noreset"], stdout=subprocess.PIPE, text=True) as server:
        try:
            number = server.stdout.readline().strip()
            assert number, "Xvfb did not start"
            inherited = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "WAYL"))}
            yield inherited | {
                "DISPLAY": f":{number}",
                "HOME": str(home),
                "QT_QPA_PLATFORM": "xcb",
                "NO_AT_BRIDGE": "1",
            }
        finally:
            server.terminate()


def driver_command(script, scenario, *arguments):
    return [sys.executable, ROOT / "tests/examples/window_driver.py", script, scenario, *arguments]


def seen_by_driver(output):
    (line,) = (line for line in output.splitlines() if line.startswith("SEEN "))
    return json.loads(line.removeprefix("SEEN "))
