"""Keeps finished runs, one a file, so that studies resume and share what they have in common."""

import hashlib
import json
import os
from pathlib import Path

from ... import __version__
from ...common.atomic_write import replace_file
from ...common.checks import version_fault
from .run import Result, Run

FORMAT = "twrelay-study-run"
VERSION = 1


class RunStore:
    def __init__(self, out: Path) -> None:
        if out.exists() and not out.is_dir():
            raise ValueError(f"{out} is not a folder")
        self._folder = out / "runs"
        self._folder.mkdir(parents=True, exist_ok=True)
        if not (os.access(out, os.W_OK) and os.access(self._folder, os.W_OK)):
            raise ValueError(f"{out} is not writable")

    def _path(self, run: Run) -> Path:
        return self._folder / f"{_digest(__version__ + run.identity())}.json"

    def load(self, run: Run) -> Result | None:
        path = self._path(run)
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] != FORMAT:
                raise ValueError("its format is another")
            if fault := version_fault(stored["version"], VERSION):
                cause = fault
            elif stored["digest"] != _digest(json.dumps(stored["result"])):
                cause = "is damaged (its digest is wrong)"
            else:
                return stored["result"]
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            cause = f"is damaged ({type(error).__name__}: {error})"
        raise ValueError(f"{path} {cause}; delete it, or choose another folder")

    def save(self, run: Run, result: Result) -> None:
        stored = {
            "format": FORMAT,
            "version": VERSION,
            "run": json.loads(run.identity()),
            "digest": _digest(json.dumps(result)),
            "result": result,
        }
        replace_file(self._path(run), json.dumps(stored).encode())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]
