"""How long three nodes take to lock after the last of them has started."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..loopback.runs import Report
from ..loopback.scenario import Scenario
from .study import Case, Row, Scope, Study

_SNR_DB = 15.0


def _cases(scope: Scope) -> Iterator[Case]:
    runs = scope.runs(Scenario(snr=_SNR_DB, frames=1))
    yield Case({"snr_db": _SNR_DB}, [replace(run, staggered=True) for run in runs])


def _summarise(results: list[Report], _: list[Report]) -> Row:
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
