"""Whether packets cross both ways when one source is far from the relay."""

from collections.abc import Iterator

import numpy as np

from ..loopback.runs import Report
from ..loopback.scenario import DEFAULT_FRAMES, Scenario
from .study import Case, Row, Scope, Study
from .summaries import lost_share

_SNR_DB, _GAIN2_DB = 30.0, -15.0


def _cases(scope: Scope) -> Iterator[Case]:
    scenario = Scenario(snr=_SNR_DB, gain2=_GAIN2_DB, frames=scope.frames(DEFAULT_FRAMES))
    yield Case({"snr_db": _SNR_DB, "gain2_db": _GAIN2_DB}, scope.runs(scenario))


def _summarise(results: list[Report], _: list[Report]) -> Row:
    shares = np.array([[way["first_try"] or 0.0 for way in each["packets"]] for each in results])
    return {
        "first_try1": float(shares[:, 0].mean()),
        "first_try2": float(shares[:, 1].mean()),
        "worst_first_try": float(shares.min()),
        "lost_share": lost_share(results),
    }


STUDY = Study(
    "Packets that arrive at the first try, with source 2 far away",
    20,
    _cases,
    _summarise,
    {
        "snr_db": ("SNR, dB", "g"),
        "gain2_db": ("gain2, dB", "g"),
        "first_try1": ("1 to 2", ".2%"),
        "first_try2": ("2 to 1", ".2%"),
        "worst_first_try": ("worst channel", ".2%"),
        "lost_share": ("frames lost", ".1%"),
    },
)
