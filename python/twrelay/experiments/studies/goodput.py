"""How much of the two-way gain, and of the Gaussian rate, survives every overhead."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...protocol.coding.mcs import AUTO
from ..loopback.runs import Report
from ..loopback.scenario import Scenario
from .study import Case, Row, Scope, Study
from .summaries import mean_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRAMES = 500  # the cautious start and the wait for the last retransmission then cost about 5%
_SNRS_DB, _QUICK_SNRS_DB = (5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0), (10.0, 30.0)
_CURVES = (
    ("gaussian_rate", ":k", "Gaussian rate of the designed link"),
    ("two_way", "o-C0", "two-way, precoded"),
    ("unprecoded", "s-C1", "two-way, no precoding"),
    ("one_way", "^-C2", "one-way, precoded"),
)


def _cases(scope: Scope) -> Iterator[Case]:
    frames = scope.frames(FRAMES)
    for antennas in [scope.antennas] if scope.antennas else [(2, 2), (2, 4)]:
        for snr in _QUICK_SNRS_DB if scope.quick else _SNRS_DB:
            two_way, unprecoded, one_way = (
                scope.runs(Scenario(antennas, snr=snr, frames=frames, **choice), mcs=AUTO)
                for choice in ({}, {"method": "none"}, {"one_way": True})
            )
            yield Case({"snr_db": snr}, two_way, unprecoded + one_way)


def _summarise(results: list[Report], baseline: list[Report]) -> Row:
    two_way, gaussian = mean_of("goodput", results), mean_of("gaussian_rate", results)
    unprecoded = mean_of("goodput", [each for each in baseline if not each["one_way"]])
    one_way = mean_of("goodput", [each for each in baseline if each["one_way"]])
    return {
        "two_way": two_way,
        "unprecoded": unprecoded,
        "one_way": one_way,
        "gaussian_rate": gaussian,
        "over_unprecoded": two_way / unprecoded if unprecoded else None,
        "over_one_way": two_way / one_way if one_way else None,
        "over_gaussian": two_way / gaussian if gaussian else None,
    }


def _draw(rows: list[Row]) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullLocator

    links = list(dict.fromkeys(row["link"] for row in rows))
    figure = Figure(figsize=(4.6 * len(links), 4), layout="constrained")
    panels = figure.subplots(1, len(links), sharey=True, squeeze=False)[0]
    lowest = min((row[key] for row in rows for key, _, _ in _CURVES if row[key]), default=1)
    highest = max(lowest, *(row["gaussian_rate"] for row in rows))
    panels[0].set(yscale="log", ylim=(0.8 * lowest, 1.25 * highest))
    for link, axes in zip(links, panels, strict=True):
        own = [row for row in rows if row["link"] == link]
        for key, style, label in _CURVES:
            axes.plot([row["snr_db"] for row in own], [row[key] for row in own], style, label=label)
        axes.set(title=f"{link} on typical radios", xlabel="SNR (dB)")
        axes.grid(alpha=0.4)
    panels[0].set_ylabel("Bits an air sample, both ways")
    panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panels[0].yaxis.set_major_formatter("{x:g}")
    panels[0].yaxis.set_minor_locator(NullLocator())
    panels[0].legend(loc="lower right", fontsize="small")
    return figure


STUDY = Study(
    "Goodput in bits an air sample, both ways together",
    10,
    _cases,
    _summarise,
    {
        "snr_db": ("SNR, dB", "g"),
        "two_way": ("two-way", ".2f"),
        "unprecoded": ("none", ".2f"),
        "one_way": ("one-way", ".2f"),
        "gaussian_rate": ("Gaussian", ".2f"),
        "over_unprecoded": ("÷ none", ".2f"),
        "over_one_way": ("÷ one-way", ".2f"),
        "over_gaussian": ("÷ Gaussian", ".3f"),
    },
    _draw,
)
