"""Takes a user's `file.py:function` to workers that cannot see the file."""

import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...common.user_code import split_reference


@dataclass(frozen=True)
class MethodFile:
    path: Path
    function: str
    source: bytes


def read_method_file(method: str) -> MethodFile | None:
    """None for a built-in method."""
    if (reference := split_reference(method)) is None:
        return None
    path, function = reference
    return MethodFile(path.absolute(), function, path.read_bytes())


def method_here(file: MethodFile) -> str:
    """The method's name on this machine: the file itself if it is here, or else a copy."""
    with suppress(OSError):
        if file.path.read_bytes() == file.source:
            return f"{file.path}:{file.function}"
    return f"{Path(_folder_with_copy(file).name, file.path.name)}:{file.function}"


@cache  # also keeps the folder until the process ends
def _folder_with_copy(file: MethodFile) -> "tempfile.TemporaryDirectory[str]":
    folder = tempfile.TemporaryDirectory(prefix="twrelay-")
    Path(folder.name, file.path.name).write_bytes(file.source)
    return folder
