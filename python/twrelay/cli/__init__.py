"""The `twrelay` command."""

import os
import signal


def main() -> None:
    # The matrices are tiny: more BLAS threads only burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # no traceback from the imports below
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from . import terminal
    from .commands import app

    terminal.interrupt_once()
    app(prog_name="twrelay")
