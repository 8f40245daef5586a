"""How fast a channel may move before precoding stops paying, with usual and with agile frames."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ...protocol.coding.mcs import AUTO
from ..loopback.runs import Report, settled_mse
from ..loopback.scenario import DEFAULT_FRAMES, Scenario
from .study import Case, Row, Scope, Study
from .summaries import lost_share, mean_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HERTZ, _QUICK_HERTZ = (0.2, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0), (0.2, 2.0, 20.0)
_SNR_DB = 20.0
_AGILE_RATE, _AGILE_TURNAROUND, _AGILE_FRAMES = 5e6, 0.005, 200


def _cases(scope: Scope) -> Iterator[Case]:
    for hertz in _QUICK_HERTZ if scope.quick else _HERTZ:
        usual = Scenario((2, 4), snr=_SNR_DB, frames=scope.frames(DEFAULT_FRAMES), doppler=hertz)
        agile = replace(
            usual,
            frames=scope.frames(_AGILE_FRAMES),
            turnaround=_AGILE_TURNAROUND,
            numerology={"preset": "agile", "sample_rate": _AGILE_RATE},
        )
        direct, none = [], []
        for scenario in (usual, agile):
            direct += scope.runs(scenario) + scope.runs(scenario, mcs=AUTO)
            none += scope.runs(replace(scenario, method="none"))
        yield Case({"doppler_hz": hertz}, direct, none)


def _parts(reports: list[Report], count: int) -> list[list[Report]]:
    """The runs of each of a case's points."""
    size = len(reports) // count
    return [reports[start : start + size] for start in range(0, len(reports), size)]


def _compare(direct: list[Report], auto: list[Report], none: list[Report]) -> Row:
    pairs = zip(direct, none, strict=True)
    return {
        "direct_mse": settled_mse(direct),
        "none_mse": settled_mse(none),
        "ratio": settled_mse(direct) / settled_mse(none),
        "worst_ratio": max(settled_mse([one]) / settled_mse([other]) for one, other in pairs),
        "lost_share": lost_share(direct),
        "goodput": mean_of("goodput", auto),
    }


def _summarise(results: list[Report], baseline: list[Report]) -> Row:
    (direct, auto, agile_direct, agile_auto), (none, agile_none) = (
        _parts(results, 4),
        _parts(baseline, 2),
    )
    agile = _compare(agile_direct, agile_auto, agile_none)
    return _compare(direct, auto, none) | {f"agile_{key}": value for key, value in agile.items()}


def _draw(rows: list[Row]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.9), layout="constrained")
    figure.suptitle(
        f"{rows[0]['link']} at {_SNR_DB:g} dB on typical radios; agile at "
        f"{_AGILE_RATE / 1e6:g} MS/s with a turnaround of {1e3 * _AGILE_TURNAROUND:g} ms"
    )
    mse, ratio, goodput = figure.subplots(1, 3)
    hertz = [row["doppler_hz"] for row in rows]
    for prefix, colour, frames in (("", "C0", "20 ms frames"), ("agile_", "C1", "agile")):
        for axes, key, style, label in (
            (mse, "none_mse", "s--", f"none, {frames}"),
            (mse, "direct_mse", "o-", f"direct, {frames}"),
            (ratio, "ratio", "o-", frames),
            (ratio, "worst_ratio", "^:", "its worst channel"),
            (goodput, "goodput", "o-", frames),
        ):
            axes.semilogx(hertz, [row[prefix + key] for row in rows], style + colour, label=label)
    ratio.axhline(1, color="black", linewidth=1)
    mse.set(ylabel="Settled Total-MSE with qpsk-1/2", yscale="log")
    ratio.set(ylabel="Total-MSE of direct / none", ylim=(0, None))
    goodput.set(ylabel="Goodput of direct with auto (bits a sample)", ylim=(0, None))
    for axes in (mse, ratio, goodput):
        axes.set_xlabel("Doppler (Hz)")
        axes.set_xticks(hertz, [f"{each:g}" for each in hertz])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.4)
        axes.legend(fontsize="small")
    return figure


STUDY = Study(
    f"Total-MSE of direct over none, and goodput, on moving channels at {_SNR_DB:g} dB",
    10,
    _cases,
    _summarise,
    {
        "doppler_hz": ("Doppler, Hz", "g"),
        "direct_mse": ("direct", "#.3g"),
        "ratio": ("ratio", ".3f"),
        "worst_ratio": ("worst channel", ".3f"),
        "goodput": ("goodput", ".2f"),
        "agile_ratio": ("agile ratio", ".3f"),
        "agile_worst_ratio": ("agile worst", ".3f"),
        "agile_goodput": ("agile goodput", ".2f"),
    },
    _draw,
)
