"""What a B210's faults and Wi-Fi cost in goodput."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...emulator.radios import RADIOS, find_radio
from ...protocol.coding.mcs import AUTO
from ..loopback.runs import Report
from ..loopback.scenario import Scenario
from .study import Case, Row, Scope, Study
from .summaries import lost_share, mean_of

_SNR_DB, _FRAMES = 25.0, 200
_SLOW_RISE = replace(RADIOS["b210"], rise_time=200e-6)
_HEAD_PAD = 800  # two of those rise times at the default sample rate
_FAULTS: dict[str, dict[str, Any]] = {
    "b210": {"radio": "b210"},
    "b210, slow rise": {"radio": _SLOW_RISE},
    "the same, padded": {"radio": _SLOW_RISE, "numerology": {"head_pad": _HEAD_PAD}},
    "interference 30": {"interference": 30.0},
    "interference 100": {"interference": 100.0},
}


def _cases(scope: Scope) -> Iterator[Case]:
    for name, fault in _FAULTS.items():
        # The same for both, since a shorter one shortens the start and each retransmission.
        turnaround = find_radio(fault.get("radio", "typical")).turnaround
        clean = Scenario(snr=_SNR_DB, frames=scope.frames(_FRAMES), turnaround=turnaround)
        runs, baseline = (scope.runs(each, mcs=AUTO) for each in (replace(clean, **fault), clean))
        yield Case({"fault": name}, runs, baseline)


def _summarise(results: list[Report], clean: list[Report]) -> Row:
    goodput, before = mean_of("goodput", results), mean_of("goodput", clean)
    pairs = zip(results, clean, strict=True)
    shares = [one["goodput"] / other["goodput"] for one, other in pairs if other["goodput"]]
    return {
        "goodput": goodput,
        "ratio": goodput / before if before else None,
        "worst_ratio": min(shares, default=None),
        "lost_share": lost_share(results),
    }


STUDY = Study(
    f"Goodput at {_SNR_DB:g} dB in bits an air sample, against typical radios in a quiet room",
    5,
    _cases,
    _summarise,
    {
        "fault": ("fault", ""),
        "goodput": ("goodput", ".2f"),
        "ratio": ("ratio", ".2f"),
        "worst_ratio": ("worst channel", ".2f"),
        "lost_share": ("frames lost", ".1%"),
    },
)
