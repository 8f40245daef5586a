import re
import sys

import pytest
from command import call
from gnuradio.twrelay.experiments.loopback.flat import FlatLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from loops import run


@pytest.fixture
def script(examples):
    return examples["loopback_flat"]


def test_it_shows_the_five_blocks_and_measures_what_the_command_does(script):
    for block in (
        "source_precoder",
        "relay_matrix",
        "echo_canceller",
        "mmse_decoder",
        "controller",
    ):
        assert f"twrelay.{block}(" in script.read_text()
    done = call(sys.executable, script)
    assert done.returncode == 0, done.stderr
    printed = re.search(r"100 frames, 0 lost: Total-MSE (\S+)", done.stdout)
    assert float(printed[1]) == pytest.approx(run(FlatLoopback(Scenario()))["total_mse"], rel=1e-3)


@pytest.mark.parametrize("victim", ["planner.Planner.plan", "endpoint.Endpoint.answer"])
def test_an_error_ends_the_generated_program_with_status_1(script, victim):
    program = f"""
import runpy
from gnuradio.twrelay.protocol.control import planner
from gnuradio.twrelay.protocol.source import endpoint
{victim} = lambda *_: 1 / 0
runpy.run_path({str(script)!r}, run_name="__main__")
"""
    done = call(sys.executable, "-c", program)
    assert done.returncode == 1
    assert "ZeroDivisionError" in done.stderr
