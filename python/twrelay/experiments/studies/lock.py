"""How long three nodes take to lock after the last of them has started."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..loopback.scenario import Scenario
from .run import Result
from .study import Case, Row, Scope, Study

_SNR_DB = 15.0
_START_STREAM = 11


def _starts(seed: int) -> tuple[float, ...]:
    return tuple(np.random.default_rng([seed, _START_STREAM]).random(3).tolist())


def _cases(scope: Scope) -> Iterator[Case]:
    runs = scope.runs(Scenario(snr=_SNR_DB, frames=1))
    staggered = [replace(run, starts=_starts(run.scenario.seed)) for run in runs]
    yield Case({"snr_db": _SNR_DB}, staggered)


def _summarise(results: list[Result], _: list[Result]) -> Row:
    seconds = [each["lock_seconds"] for each in results if each["lock_seconds"] is not None]
    return {
        "locked": len(seconds),
        "least_seconds": min(seconds, default=None),
        "median_seconds": float(np.median(seconds)) if seconds else None,
        "most_seconds": max(seconds, default=None),
    }


STUDY = Study(
    "Air time from the last node's start to lock",
    100,
    _cases,
    _summarise,
    {
        "snr_db": ("SNR, dB", "g"),
        "locked": ("locked", "d"),
        "least_seconds": ("least, s", ".2f"),
        "median_seconds": ("median, s", ".2f"),
        "most_seconds": ("most, s", ".2f"),
    },
)
