"""Digests that change with the code, so that a checkpoint can tell what made its results."""

import dis
import functools
import hashlib
import inspect
import pickle
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...files.channels import ChannelFile

_PACKAGE = Path(__file__).parents[2]
_NOT_RUN = ("cli", "lab")  # by any task


def digest(parts: Iterable[bytes | memoryview]) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(part)
    return whole.hexdigest()[:16]


def file_digest(file: ChannelFile) -> str:
    return digest(np.ascontiguousarray(each).data for each in file.channels)


def _files_digest(pattern: str) -> str:
    files = sorted(_PACKAGE.rglob(pattern))
    return digest(f.read_bytes() for f in files if f.relative_to(_PACKAGE).parts[0] not in _NOT_RUN)


# Taken now, as a later install does not change what this process runs. Machines that built the same
# source differ in the second.
SOURCE_DIGEST, COMPILED_DIGEST = _files_digest("*.py"), _files_digest("*.so")


def is_users(module_name: str | None) -> bool:
    """Whether a module is neither ours nor an installed library."""
    if module_name in sys.builtin_module_names:
        return False
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    if file is None or module_name == "__main__":
        return True
    libraries = [str(_PACKAGE), sysconfig.get_path("stdlib"), site.getusersitepackages()]
    return not any(
        Path(file).is_relative_to(each) for each in [*libraries, *site.getsitepackages()]
    )


def digest_of(thing: Any) -> str:
    """Of a function with the values and the user's functions that it refers to, or of a value.

    It stays the same when a notebook's cell is run again, or the function moves within its file.
    """
    return digest(_parts(thing, {}))


def _parts(thing: Any, seen: dict[int, Any]) -> Iterator[bytes]:
    if isinstance(thing, str | bytes | int | float | complex | None):
        yield repr(thing).encode()
    elif id(thing) not in seen:
        seen[id(thing)] = thing  # which also keeps its id from being used again
        for part in _made_of(thing):
            yield from _parts(part, seen)


def _made_of(thing: Any) -> Iterable[Any]:
    if isinstance(thing, list | tuple):
        return thing
    if isinstance(thing, dict):
        return thing.items()
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, thing))
    if isinstance(thing, types.CodeType):
        return thing.co_code, thing.co_consts, thing.co_names
    if isinstance(thing, functools.partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, types.MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, types.ModuleType):
        file = getattr(thing, "__file__", None)
        return [Path(file).read_bytes() if file and is_users(thing.__name__) else thing.__name__]
    if isinstance(thing, types.FunctionType):
        return _function_parts(thing)
    if isinstance(thing, type) and is_users(thing.__module__):
        return [each for name, each in vars(thing).items() if callable(each) or name[:1] != "_"]
    if not isinstance(thing, type) and is_users(type(thing).__module__):
        return type(thing), getattr(thing, "__dict__", None)
    with suppress(Exception):
        return [pickle.dumps(thing)]
    return [type(thing).__name__]


def _function_parts(function: types.FunctionType) -> Iterator[Any]:
    if is_users(function.__globals__.get("__name__")):
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        yield from (function.__globals__.get(name) for name in _globals_in(function.__code__))
    else:
        yield function.__qualname__
    yield vars(function)  # what decorators declared
    with suppress(ValueError):  # a cell that is still empty
        yield inspect.getclosurevars(function).nonlocals


def _globals_in(code: types.CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _globals_in(inner)
