"""Takes a user's functions to workers that cannot see their files or their notebook."""

import ast
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ...common.user_code import split_reference
from .code import digest, digest_of, is_users


@dataclass(frozen=True)
class Shipped:
    name: str  # as results give it
    digest: str | None = None  # of its code; None for one of ours
    files: tuple[tuple[Path, bytes], ...] = ()  # its own, then those beside it that it imports
    pickled: bytes = b""

    def here(self) -> Any:
        """As `design` takes it on this machine: its file if that is here, or else a copy."""
        if self.pickled:
            return pickle.loads(self.pickled)
        if not self.files:
            return self.name
        path, function = self.files[0][0], self.name.rpartition(":")[2]
        with suppress(OSError):
            if all(file.read_bytes() == source for file, source in self.files):
                return f"{path}:{function}"
        return f"{Path(_folder_with_copies(self.files).name, path.name)}:{function}"


def ship(thing: Any, label: str) -> Shipped:
    """`thing` is a built-in's name, "file.py:function", or a function, which is named `label`."""
    if not isinstance(thing, str):
        return Shipped(label, digest_of(thing), pickled=_by_value(thing, label))
    if (reference := split_reference(thing)) is None:
        return Shipped(thing)
    path = reference[0].absolute()
    files: dict[Path, bytes] = {}
    _gather(path, path.parent, files)
    return Shipped(thing, digest(files.values()), tuple(files.items()))


def _by_value(function: Any, label: str) -> bytes:
    import cloudpickle

    name = getattr(getattr(function, "func", function), "__module__", None)
    module = sys.modules.get(name or "") if is_users(name) else None
    if module:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    except Exception as error:
        raise ValueError(
            f"{label} refers to something that cannot go to a worker: {error}"
        ) from error
    finally:
        if module:
            cloudpickle.unregister_pickle_by_value(module)


def _gather(file: Path, folder: Path, files: dict[Path, bytes]) -> None:
    files[file] = file.read_bytes()
    for name in _imported(files[file]):
        is_package = (folder / name / "__init__.py").is_file()
        for other in (
            sorted((folder / name).rglob("*.py")) if is_package else [folder / f"{name}.py"]
        ):
            if other not in files and other.is_file():
                _gather(other, folder, files)


def _imported(source: bytes) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # loading it says so better
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (each.name.partition(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]


@cache  # also keeps the folder until the process ends
def _folder_with_copies(
    files: tuple[tuple[Path, bytes], ...],
) -> "tempfile.TemporaryDirectory[str]":
    folder = tempfile.TemporaryDirectory(prefix="twrelay-")
    for path, source in files:
        copy = folder.name / path.relative_to(files[0][0].parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(source)
    return folder
