"""Whether `--mcs auto` keeps up with the best fixed MCS where SNR is not the limit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...emulator.radios import RADIOS
from ...protocol.coding.mcs import AUTO
from ..loopback.best_fixed import AgainstFixed
from ..loopback.runs import Loopbacks, Report
from ..loopback.scenario import Scenario
from .study import Case, Row, Scope, Study
from .summaries import mean_of

_FRAMES = 200
_LOW_DB, _HIGH_DB = 20.0, 40.0
_LIMITS: dict[str, dict[str, Any]] = {
    "Doppler 10": {"doppler": 10.0},
    "Doppler 30": {"doppler": 30.0},
    "linewidth 100": {"radio": replace(RADIOS["typical"], linewidth=100.0)},
    "harsh": {"radio": "harsh"},
}


def _searches(scope: Scope, snr: float, limit: str) -> list[Loopbacks]:
    scenario = Scenario(snr=snr, frames=scope.frames(_FRAMES), **_LIMITS[limit])
    return [AgainstFixed(each.scenario, each.chunks) for each in scope.runs(scenario, mcs=AUTO)]


def _cases(scope: Scope) -> Iterator[Case]:
    for limit in list(_LIMITS)[: 1 if scope.quick else None]:
        low, high = (_searches(scope, snr, limit) for snr in (_LOW_DB, _HIGH_DB))
        yield Case({"limit": limit, "snr_db": _LOW_DB}, low)
        yield Case({"limit": limit, "snr_db": _HIGH_DB}, high, low)


def _summarise(results: list[Report], weaker: list[Report]) -> Row:
    bests = [max(each["fixed"], key=lambda run: run["goodput"]) for each in results]
    pairs = zip(results, bests, strict=True)
    shares = [each["goodput"] / best["goodput"] for each, best in pairs if best["goodput"]]
    delivered = [[way["bytes_delivered"] for way in each["packets"]] for each in results]
    auto, before = mean_of("goodput", results), mean_of("goodput", weaker)
    return {
        "auto": auto,
        "best_fixed": mean_of("goodput", bests),
        "ratio": auto / mean_of("goodput", bests) if shares else None,
        "worst_ratio": min(shares, default=None),
        "weaker_share": min(min(ways) / max(sum(ways), 1) for ways in delivered),
        "snr_gain": auto / before if before else None,
    }


STUDY = Study(
    "Goodput of auto and of each channel's best fixed MCS, in bits an air sample",
    3,
    _cases,
    _summarise,
    {
        "limit": ("limit", ""),
        "snr_db": ("SNR, dB", "g"),
        "auto": ("auto", ".2f"),
        "best_fixed": ("best fixed", ".2f"),
        "ratio": ("ratio", ".2f"),
        "worst_ratio": ("worst channel", ".2f"),
        "weaker_share": ("least share of a way", ".2f"),
        "snr_gain": ("over 20 dB less", ".2f"),
    },
)
