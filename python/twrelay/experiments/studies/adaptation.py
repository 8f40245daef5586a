"""Whether `--mcs auto` keeps up with the best fixed MCS."""

from collections.abc import Iterator

from ...protocol.coding.mcs import AUTO, MCS_TABLE
from ..loopback.runs import Report
from ..loopback.scenario import DEFAULT_FRAMES, Scenario
from .study import Case, Row, Scope, Study
from .summaries import mean_of

_SNRS_DB, _QUICK_SNRS_DB = (5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0), (20.0,)


def _cases(scope: Scope) -> Iterator[Case]:
    for snr in _QUICK_SNRS_DB if scope.quick else _SNRS_DB:
        scenario = Scenario(snr=snr, frames=scope.frames(DEFAULT_FRAMES))
        schemes = MCS_TABLE[4::4] if scope.quick else MCS_TABLE
        fixed = [run for mcs in schemes for run in scope.runs(scenario, mcs=str(mcs))]
        yield Case({"snr_db": snr}, scope.runs(scenario, mcs=AUTO), fixed)


def _summarise(auto: list[Report], fixed: list[Report]) -> Row:
    by_mcs = [fixed[at : at + len(auto)] for at in range(0, len(fixed), len(auto))]
    best = max(by_mcs, key=lambda results: mean_of("goodput", results))
    bests = [max(results[seed]["goodput"] for results in by_mcs) for seed in range(len(auto))]
    shares = [each["goodput"] / most for each, most in zip(auto, bests, strict=True) if most]
    return {
        "auto": mean_of("goodput", auto),
        "best_mcs": best[0]["mcs"],
        "best_fixed": mean_of("goodput", best),
        "ratio": mean_of("goodput", auto) / mean_of("goodput", best) if any(bests) else None,
        "worst_ratio": min(shares, default=None),
    }


STUDY = Study(
    "Goodput of auto and of the best fixed MCS, in bits an air sample",
    4,
    _cases,
    _summarise,
    {
        "snr_db": ("SNR, dB", "g"),
        "auto": ("auto", ".2f"),
        "best_mcs": ("best fixed", ""),
        "best_fixed": ("its goodput", ".2f"),
        "ratio": ("ratio", ".2f"),
        "worst_ratio": ("worst channel, against its own best", ".2f"),
    },
)
