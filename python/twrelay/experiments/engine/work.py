"""What the engine runs."""

import hashlib
import json
import os
import pickle
from typing import Any, Protocol

import numpy as np

from .code import digest_of
from .shipping import Shipped
from .tally import Tally


class Task(Protocol):
    """Its result depends on nothing but its own fields, so it can run anywhere, and again."""

    @property
    def is_flowgraph(self) -> bool:
        """It has many threads, and takes a hundred of Linux's 4,096 shared-memory segments."""

    def run(self) -> Tally: ...


class Point(Protocol):
    """One result, made of chunks whose tallies add up."""

    @property
    def chunks(self) -> int: ...

    @property
    def functions(self) -> list[Shipped]:
        """Of the user's, which it runs."""

    def identity(self) -> dict[str, Any]:
        """All but code that its tallies depend on. Defaults are left out, so that more can come."""

    def task(self, chunk: int) -> Task: ...


def as_json(value: Any) -> Any:
    """As JSON would return it, with 2.0 as 2, and a digest for what JSON cannot hold."""

    def number(text: str) -> float:
        return int(float(text)) if float(text).is_integer() else float(text)

    return json.loads(json.dumps(value, default=_plain), parse_constant=str, parse_float=number)


def key_of(identity: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(as_json(identity), sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, set | frozenset):  # whose order changes from run to run
        return sorted(map(repr, value))
    return str(value) if isinstance(value, complex | os.PathLike) else digest_of(value)


def run_pickled(name: str, pickled: bytes) -> Tally | str:
    """What a worker calls. A failure comes back as text: a user's exception may not pickle."""
    try:
        return pickle.loads(pickled).run()
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        return f"{name} failed: {kind}{error}"
