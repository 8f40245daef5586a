import sys

from command import call

SIGNALLED_TWICE = """
import signal
from gnuradio.twrelay.cli.terminal import interrupt_once

interrupt_once(signal.SIGTERM)
try:
    signal.raise_signal(signal.SIGTERM)
except KeyboardInterrupt:
    signal.raise_signal(signal.SIGTERM)
    signal.raise_signal(signal.SIGINT)
    print("saved")
"""


def test_a_repeated_signal_does_not_cut_the_saving_short():
    done = call(sys.executable, "-c", SIGNALLED_TWICE)
    assert (done.returncode, done.stdout) == (0, "saved\n")
