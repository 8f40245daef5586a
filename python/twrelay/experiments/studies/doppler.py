"""How fast a channel may move before precoding stops paying."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..loopback.runs import Report, settled_mse
from ..loopback.scenario import DEFAULT_FRAMES, Scenario
from .study import Case, Row, Scope, Study
from .summaries import lost_share

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HERTZ, _QUICK_HERTZ = (0.2, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0), (0.2, 2.0, 20.0)
_SNR_DB = 20.0


def _cases(scope: Scope) -> Iterator[Case]:
    frames = scope.frames(DEFAULT_FRAMES)
    for hertz in _QUICK_HERTZ if scope.quick else _HERTZ:
        direct, none = (
            scope.runs(Scenario((2, 4), method=method, snr=_SNR_DB, frames=frames, doppler=hertz))
            for method in ("direct", "none")
        )
        yield Case({"doppler_hz": hertz}, direct, none)


def _summarise(direct: list[Report], none: list[Report]) -> Row:
    pairs = zip(direct, none, strict=True)
    return {
        "direct_mse": settled_mse(direct),
        "none_mse": settled_mse(none),
        "ratio": settled_mse(direct) / settled_mse(none),
        "worst_ratio": max(settled_mse([one]) / settled_mse([other]) for one, other in pairs),
        "lost_share": lost_share(direct),
    }


def _draw(rows: list[Row]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    figure.suptitle(f"{rows[0]['link']} at {_SNR_DB:g} dB on typical radios")
    mse, ratio = figure.subplots(1, 2)
    hertz = [row["doppler_hz"] for row in rows]
    for axes, key, style, label in (
        (mse, "none_mse", "s-k", "none"),
        (mse, "direct_mse", "o-C0", "direct"),
        (ratio, "worst_ratio", "^:C1", "worst channel"),
        (ratio, "ratio", "o-C0", "all channels"),
    ):
        axes.semilogx(hertz, [row[key] for row in rows], style, label=label)
    ratio.axhline(1, color="black", linewidth=1)
    for axes, label in ((mse, "Settled Total-MSE"), (ratio, "direct / none")):
        axes.set(xlabel="Doppler (Hz)", ylabel=label, ylim=(0, None))
        axes.set_xticks(hertz, [f"{each:g}" for each in hertz])
        axes.minorticks_off()
        axes.grid(alpha=0.4)
        axes.legend(loc="lower right")
    return figure


STUDY = Study(
    f"Settled Total-MSE on moving channels at {_SNR_DB:g} dB",
    20,
    _cases,
    _summarise,
    {
        "doppler_hz": ("Doppler, Hz", "g"),
        "direct_mse": ("direct", "#.3g"),
        "none_mse": ("none", "#.3g"),
        "ratio": ("ratio", ".3f"),
        "worst_ratio": ("worst channel", ".3f"),
        "lost_share": ("frames lost", ".1%"),
    },
    _draw,
)
