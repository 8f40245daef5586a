"""Functions that users name as "file.py:function"."""

import functools
import sys
import types
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .outputs import Named

_PACKAGE = str(Path(__file__).parents[1])


def split_reference(text: str) -> tuple[Path, str] | None:
    """The two parts of "file.py:function", or None if `text` is not of that form."""
    file, _, function = text.rpartition(":")
    return (Path(file), function) if file.endswith(".py") else None


def file_of(role: str, function: Any) -> Named:
    """The file that a method or an estimator comes from, as an input for `refuse_overlap`."""
    reference = split_reference(function) if isinstance(function, str) else None
    return f"read as {role}", reference[0] if reference else None


def load_function(role: str, file: Path, name: str) -> Callable[..., Any]:
    try:
        source = file.read_bytes()
    except OSError as error:
        raise ValueError(f"{role}: {file}: {error.strerror}") from None
    function = getattr(_run_module(role, source, str(file)), name, None)
    if not callable(function):
        raise ValueError(f"{role}: {file} has no function {name!r}")
    return function


@functools.lru_cache(maxsize=16)
def _run_module(role: str, source: bytes, file: str) -> types.ModuleType:
    """Runs once for each content of the file, so that an edit takes effect."""
    module = types.ModuleType(f"twrelay_method_{zlib.crc32(source):08x}")
    module.__file__ = file
    sys.modules[module.__name__] = module  # dataclasses look their module up
    # As a script can, it may import its neighbours. Last on the path, they hide no library.
    if (folder := str(Path(file).absolute().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{role}: {file} failed to load: {describe_error(error)}") from error
    return module


def describe_error(error: BaseException) -> str:
    """The error and the line of the user's code that it came through."""
    place, trace = "", error.__traceback__
    while trace and not place:
        if not (file := trace.tb_frame.f_code.co_filename).startswith(_PACKAGE):
            place = f" ({file}, line {trace.tb_lineno})"
        trace = trace.tb_next
    return f"{type(error).__name__}: {error}{place}"
