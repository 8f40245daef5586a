"""How every subcommand prints, shows progress and exits."""

import gc
import json
import logging
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from traceback import walk_stack
from types import FrameType
from typing import Any, NoReturn

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ..common.notices import log, once_each

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
_SAME_SIGNAL_SECONDS = 2.0
_has_run = threading.Event()


def console() -> Console:
    """Without markup, so that a user's file name stays text."""
    return Console(markup=False, highlight=False, emoji=False)


def warn(cause: object) -> None:
    if isinstance(cause, OSError) and cause.filename:
        cause = f"{cause.filename}: {cause.strerror}"
    print(f"twrelay: {cause}", file=sys.stderr)


@contextmanager
def showing_notices() -> Iterator[None]:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("twrelay: %(message)s"))
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with once_each():
            yield
    finally:
        log.removeHandler(handler)


def fail(status: int, cause: object) -> NoReturn:
    warn(cause)
    raise typer.Exit(status)


def interrupt_once(*also: signal.Signals) -> None:
    """Ctrl-C and these signals raise KeyboardInterrupt, but not again while results are saved.

    `timeout` sends each signal twice, and so do impatient users.
    """
    raised_at = -math.inf

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal raised_at
        # Some libraries swallow an exception while they load, and are then left half loaded.
        if not _has_run.is_set() and _is_importing(frame):
            exit_interrupted("nothing had run")
        if time.monotonic() > raised_at + _SAME_SIGNAL_SECONDS:
            raised_at = time.monotonic()
            raise KeyboardInterrupt

    for number in (signal.SIGINT, *also):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)


def _is_importing(frame: FrameType | None) -> bool:
    return any("importlib._bootstrap" in each.f_code.co_filename for each, _ in walk_stack(frame))


def exit_interrupted(note: str) -> NoReturn:
    """Exits at once, without waiting for a thread that is deep in a design."""
    with suppress(OSError):
        sys.stdout.flush()
    print(f"twrelay: interrupted; {note}", file=sys.stderr, flush=True)
    os._exit(INTERRUPTED)


@contextmanager
def checking_input() -> Iterator[None]:
    """Around everything that happens before a run: an error in there is the user's to mend."""
    try:
        yield
    except (ValueError, OSError) as cause:
        fail(BAD_INPUT, cause)
    except KeyboardInterrupt:
        exit_interrupted("nothing had run")


@contextmanager
def loading_modules() -> Iterator[None]:
    """Around a command's imports, which the garbage collector then need never walk.

    Walking them is a fifth of a short command. Nothing that needs closing may exist yet.
    """
    loaded = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > loaded:  # or this process has run a command, and has its garbage
            gc.freeze()
        gc.enable()


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keeps what libraries and users' methods print out of the result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def running(aftermath: Callable[[], list[str]] = list) -> Iterator[None]:
    """Around a run. Libraries that log to standard output go to standard error meanwhile.

    If it fails, the user is also told of the `aftermath`.
    """
    _has_run.set()
    try:
        with stdout_to_stderr():
            yield
    except (RuntimeError, OSError, ValueError, MemoryError) as cause:
        for note in aftermath():
            warn(note)
        fail(FAILED, cause)


@contextmanager
def progress_bar(label: str, hidden: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (done, total). The bar goes to standard error."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), disable=hidden, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=min(done, total), total=total)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))
