"""Standard output and error that stand being full, closed or of a narrow encoding."""

import codecs
import fcntl
import io
import os
import sys
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ..common.outputs import Output

STANDARD_OUTPUT = "standard output"
_MOST_LINKS = 40  # as in Linux
_SPELLINGS = {
    "τ": "tau",
    "σ": "sigma",
    "×": "x",
    "÷": "/",
    "±": "+-",
    "µ": "u",
    "–": "-",
    "→": "->",
}
_SPELLINGS |= {"²": "^2", "ᵀ": "^T", "…": "...", "━": "-", "╸": "-", "╺": "-"}


class _Lossy(Output):
    """A message that cannot be shown is no reason to fail a run."""

    def write(self, data: Any) -> int:
        with suppress(OSError):
            super().write(data)
        return len(data)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    plain = _SPELLINGS.get(sign, unicodedata.normalize("NFKC", sign))
    return plain.encode("ascii", "backslashreplace").decode(), error.start + 1


def _text(file: Output, like: Any, by_line: bool) -> IO[str]:
    encoding = getattr(like, "encoding", "utf-8")
    return io.TextIOWrapper(file, encoding, "twrelay", line_buffering=by_line)


def install() -> None:
    codecs.register_error("twrelay", _spell_out)
    # The next file to be opened would otherwise become a closed one of these, and get its text.
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    out, errors = Output(1, "w", closefd=False), _Lossy(2, "w", closefd=False)
    out.name, errors.name = STANDARD_OUTPUT, "standard error"
    sys.stdout, sys.stderr = _text(out, sys.stdout, True), _text(errors, sys.stderr, True)


def second_stdout() -> IO[str]:
    """One that stays where it is while libraries are kept off the first."""
    file = Output(os.dup(1), "w")
    file.name = STANDARD_OUTPUT
    return _text(file, sys.stdout, True)


def _leads_to_stdout(path: Path) -> bool:
    for _ in range(_MOST_LINKS):
        if path.name == "1" and os.path.realpath(path.parent) == os.path.realpath("/proc/self/fd"):
            return True
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return False


def kept_apart(path: Path | None, as_json: bool) -> Path | None:
    """`path`; but for /dev/stdout, a name that stays true while libraries are kept off it."""
    if path is None or not _leads_to_stdout(path):
        return path
    if fcntl.fcntl(1, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise ValueError(f"standard output is closed, so nothing can be written to {path}")
    if as_json:
        raise ValueError(f"--json takes standard output, so {path} cannot")
    return Path(f"/dev/fd/{os.dup(1)}")
