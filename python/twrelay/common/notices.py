"""Tells the user what was done with their input, through `logging`.

Warnings reach standard error unless the program directs them elsewhere. The commands also show
the level below.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager

log = logging.getLogger("twrelay")


def warn_all(notes: Iterable[str]) -> None:
    for note in notes:
        log.warning(note)


def once_each() -> AbstractContextManager[None]:
    """Drops what has been said before."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    return _filtered(is_new)


def silenced() -> AbstractContextManager[None]:
    return _filtered(lambda record: False)


@contextmanager
def _filtered(passes: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    log.addFilter(passes)
    try:
        yield
    finally:
        log.removeFilter(passes)
