"""Keeps finished work in a folder, by what each point is and not by its place in a run."""

import fcntl
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...common.atomic_write import replace_file
from ...common.checks import version_fault
from .tally import Moments, State, Tally
from .version1 import DAMAGE, upgraded_points
from .work import key_of

NAME = "checkpoint.json"
FORMAT = "twrelay-sweep-checkpoint"
VERSION = 2


class Checkpoint:
    """Raises ValueError if the folder's cannot be read. Hold the folder with `locked_folder`."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / NAME
        self.settings: dict[str, Any] = {}  # of the last run, for its recipe to compare with
        self.states: dict[str, State] = {}  # by key
        try:
            cause = self._load(json.loads(self.path.read_bytes()))
        except FileNotFoundError:
            return
        except DAMAGE as error:
            cause = f"is damaged, or not a checkpoint ({type(error).__name__}: {error})"
        if cause:
            raise self.refusal(cause)

    def refusal(self, cause: str) -> ValueError:
        return ValueError(f"{self.path} {cause}; it is left as it is, so choose another folder")

    def _load(self, stored: dict[str, Any]) -> str | None:
        if stored["format"] != FORMAT:
            raise ValueError("its format is another")
        points, is_first = stored["points"], stored["version"] == 1
        if not is_first and (fault := version_fault(stored["version"], VERSION)):
            return fault
        if stored.get("crc", _crc(points) if is_first else None) != _crc(points):
            raise ValueError("its checksum is wrong")
        self.settings = dict(stored["settings"])
        states = map(_read_state, upgraded_points(self.settings, points) if is_first else points)
        self.states = {key_of(state.identity): state for state in states}
        return None

    def save(self) -> None:
        points = json.loads(json.dumps(list(self.states.values()), default=vars))
        stored = {"format": FORMAT, "version": VERSION, "settings": self.settings}
        replace_file(
            self.path, json.dumps(stored | {"points": points, "crc": _crc(points)}).encode()
        )


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Makes the folder and keeps other runs out. The lock ends with the process."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise ValueError(f"{folder} is not writable")
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"{folder} is in use by a run that has not ended") from None
        except OSError:  # some network file systems cannot lock a folder
            pass
        yield
    finally:
        os.close(handle)


def _crc(points: Any) -> int:
    """Of points as JSON gives them, whose keys are text and sort as such."""
    return zlib.crc32(json.dumps(points, sort_keys=True).encode())


def _read_state(stored: dict[str, Any]) -> State:
    early = {int(chunk): _read_tally(tally) for chunk, tally in stored["early"].items()}
    merged, tally = int(stored["merged"]), _read_tally(stored["tally"])
    return State(dict(stored["identity"]), str(stored["code"]), merged, tally, early)


def _read_tally(stored: dict[str, Any]) -> Tally:
    moments = {
        name: Moments(int(each["count"]), float(each["mean"]), float(each["deviation"]))
        for name, each in stored["moments"].items()
    }
    counts = {name: int(count) for name, count in stored["counts"].items()}
    return Tally(moments, counts, {name: list(each) for name, each in stored["kept"].items()})
