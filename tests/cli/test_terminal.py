import sys

from command import call, twrelay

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


def test_ctrl_c_is_not_lost_in_a_library_that_is_loading(tmp_path):
    swallows = "import signal\ntry:\n signal.raise_signal(2)\nexcept BaseException:\n pass\n"
    (tmp_path / "library.py").write_text(swallows)
    (tmp_path / "mine.py").write_text("import library\n")
    done = twrelay("design", "--method", f"{tmp_path}/mine.py:design")
    assert (done.returncode, done.stderr) == (130, "twrelay: interrupted; nothing had run\n")
