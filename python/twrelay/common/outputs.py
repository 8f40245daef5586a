"""What holds for every file that we write: it is no input, and an error in writing names it."""

import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

Named = tuple[str, str | PathLike[str] | None]  # words for a file's use, and its path if it has one


def refuse_overlap(inputs: Iterable[Named], outputs: Iterable[Named]) -> None:
    """Raises ValueError if an output is an input or another output, under any name or link.

    An input's words are such as "sent", and an output's name what writes it.
    """
    taken = [(use, Path(path)) for use, path in inputs if path]
    for writer, path in ((writer, Path(path)) for writer, path in outputs if path):
        for use, other in taken:
            if _same_file(path, other):
                raise ValueError(f"{path} cannot be both {use} and overwritten by {writer}")
            if _is_draft(other, path):
                raise ValueError(
                    f"{other} is {use}, but {writer} needs that name for a part of {path}"
                )
        taken.append((f"written by {writer}", path))


def draft_name(path: Path, number: int) -> Path:
    """Where a received file grows while an old one is at `path`; the first is number 1."""
    stem = os.fsdecode(os.fsencode(path.name)[:240])  # a name has 255 bytes at most
    return path.with_name(f"{stem}.part" if number == 1 else f"{stem}.{number}.part")


def _is_draft(draft: Path, path: Path) -> bool:
    draft, path = Path(os.path.realpath(draft)), Path(os.path.realpath(path))
    numbers = [1, *map(int, re.findall(r"\.([0-9]+)\.part$", draft.name))]
    return bool(path.name) and any(draft == draft_name(path, number) for number in numbers)


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other) and not one.is_char_device()  # /dev/null serves many
    return os.path.realpath(one) == os.path.realpath(other)


@contextmanager
def naming(path: str | PathLike[str]) -> Iterator[None]:
    """The system reports a full disk or a broken pipe without saying where."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


class Output(io.FileIO):
    """Unbuffered, so that closing it cannot fail. It writes all, or raises with its name."""

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        with naming(self.name):
            while left:
                left = left[os.write(self.fileno(), left) :]
        return len(whole)
