"""Whether `--mcs auto` keeps up with the best fixed MCS."""

from collections.abc import Iterator

import numpy as np

from ...channels.fading import rayleigh_channels
from ...precoding.link import Link
from ...precoding.methods import design
from ...protocol.coding.mcs import AUTO
from ...protocol.phy.ofdm.settings import OfdmSettings
from ..loopback.runs import Report
from ..loopback.scenario import DEFAULT_FRAMES, Scenario
from .study import Case, Row, Scope, Study
from .summaries import mean_of

_SNRS_DB, _QUICK_SNRS_DB = (5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0), (20.0,)
_SCHEMES, _QUICK_SCHEMES = 12, 3
_USUAL_SHORTFALL_DB = 2.0  # of a real link, against perfect CSI


def _candidates(scope: Scope, snr: float) -> list[str]:
    """The schemes whose thresholds lie nearest to the SINR of all the link's streams."""
    settings = OfdmSettings(scope.antennas or (2, 2), scope.streams, **scope.numerology)
    channels = rayleigh_channels(np.random.default_rng(0), settings.antennas, 256, reciprocal=False)
    h1, h2, g1, g2 = channels
    result = design(Link(h1, h2, g1, g2, noise=(10 ** (-snr / 10),) * 3), streams=settings.streams)
    mse = result.total_mse / sum(settings.streams)
    sinr_db = float(np.mean(10 * np.log10(1 / mse - 1))) - _USUAL_SHORTFALL_DB
    nearest = sorted(settings.mcs_table, key=lambda mcs: abs(mcs.sinr_db_1_percent - sinr_db))
    return list(map(str, nearest[: _QUICK_SCHEMES if scope.quick else _SCHEMES]))


def _cases(scope: Scope) -> Iterator[Case]:
    for snr in _QUICK_SNRS_DB if scope.quick else _SNRS_DB:
        scenario = Scenario(snr=snr, frames=scope.frames(DEFAULT_FRAMES))
        fixed = [run for mcs in _candidates(scope, snr) for run in scope.runs(scenario, mcs=mcs)]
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
