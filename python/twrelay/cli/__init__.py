"""The `twrelay` command."""

import os
import signal
import sys


def main() -> None:
    # The matrices are tiny: more BLAS threads only burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # no traceback from the imports below
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from . import streams, terminal
    from .commands import app

    streams.install()
    terminal.interrupt_once()
    try:
        try:
            app(prog_name="twrelay")
        finally:
            sys.stdout.flush()
    except OSError as cause:  # in printing the result; Typer ends quietly on a broken pipe
        terminal.warn(cause)
        sys.exit(terminal.FAILED)
