"""Keeps a sweep's finished work in its folder."""

import fcntl
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...common.atomic_write import replace_file
from ...common.checks import version_fault
from .plan import Plan
from .tally import Moments, Point, Tally

NAME = "checkpoint.json"
FORMAT = "twrelay-sweep-checkpoint"
VERSION = 1
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError)


class Checkpoint:
    def __init__(self, folder: Path, plan: Plan) -> None:
        self._path = folder / NAME
        self._plan = plan
        self._settings = plan.settings()

    def load(self) -> list[Point] | None:
        """None if there is no checkpoint. Raises ValueError for another sweep's."""
        try:
            stored = json.loads(self._path.read_bytes())
            if stored["format"] != FORMAT:
                raise ValueError("its format is another")
            if fault := version_fault(stored["version"], VERSION):
                cause = fault
            elif changes := list(_differences(stored["settings"], self._settings)):
                cause = f"is of another sweep ({'; '.join(changes)})"
            else:
                points = [_read_point(point) for point in stored["points"]]
                if len(points) != len(self._plan.points):
                    raise ValueError("it has the wrong number of points")
                if stored.get("crc", _crc(stored["points"])) != _crc(stored["points"]):
                    raise ValueError("its checksum is wrong")
                return points
        except FileNotFoundError:
            return None
        except _DAMAGE as error:
            cause = f"is damaged, or not a sweep's checkpoint ({type(error).__name__}: {error})"
        raise ValueError(f"{self._path} {cause}; it is left as it is, so choose another folder")

    def save(self, points: list[Point]) -> None:
        stored = {"format": FORMAT, "version": VERSION, "settings": self._settings}
        plain = list(map(asdict, points))
        stored |= {"points": plain, "crc": _crc(plain)}
        replace_file(self._path, json.dumps(stored).encode())


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Makes the folder and keeps other sweeps out. The lock ends with the process."""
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
            raise ValueError(f"{folder} is in use by a sweep that is still running") from None
        except OSError:  # some network file systems cannot lock a folder
            pass
        yield
    finally:
        os.close(handle)


def _differences(there: dict[str, Any], here: dict[str, Any], owner: str = "") -> Iterator[str]:
    for name, value in here.items():
        if name == "curves":  # a curve that only one side has shows in "labels"
            for label in filter(there[name].__contains__, value):
                yield from _differences(there[name][label], value[label], f" of {label}")
        elif there[name] != value:
            title = "methods" if name == "labels" else name.replace("_", " ")
            yield f"{title}{owner}: {there[name]} there, {value} here"


def _crc(points: Any) -> int:
    as_read = json.loads(json.dumps(points))  # whose keys are text, and sort as such
    return zlib.crc32(json.dumps(as_read, sort_keys=True).encode())


def _read_point(stored: dict[str, Any]) -> Point:
    early = {int(chunk): _read_tally(tally) for chunk, tally in stored["early"].items()}
    return Point(int(stored["merged"]), _read_tally(stored["tally"]), early)


def _read_tally(stored: dict[str, Any]) -> Tally:
    simulated, predicted, ber = (
        Moments(int(each["count"]), float(each["mean"]), float(each["deviation"]))
        for each in (stored["simulated"], stored["predicted"], stored["ber"])
    )
    return Tally(simulated, predicted, ber, int(stored["bit_errors"]), int(stored["bits"]))
