"""A program's exit status and output survive a USRP Sink that Python never frees."""

import sys
from pathlib import Path

import pytest
from virtual_lab import Lab

PROGRAM = Path(__file__).with_name("ending.py")


@pytest.mark.parametrize(
    ("how", "fate", "status"), [("open", "held", 0), ("check", "held", 3), ("open", "freed", 0)]
)
def test_a_report_that_arrives_during_exit_does_no_harm(tmp_path, how, fate, status):
    with Lab(tmp_path) as lab:
        lab.air()
        printed = lab.start(sys.executable, PROGRAM, how, fate, status).finish(status).stdout
    assert "buffered in C" in printed
    assert "buffered in Python" in printed
    assert ("destructors ran" in printed) == (fate == "freed")
