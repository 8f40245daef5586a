"""Draws the eight figures."""

from collections.abc import Iterator
from typing import Any, Literal

from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from ..sweep.plot import plot_rows
from ..sweep.spec import Row
from .catalogue import AS_PUBLISHED
from .convergence import SNR_DB, Convergence
from .results import Results

_STYLES = {
    AS_PUBLISHED: {"color": "black", "marker": "+", "linestyle": "--"},
    "parallel": {"linestyle": "-"},
    "Random 1": {"color": "tab:orange", "marker": "v"},
    "Random 5": {"color": "tab:green", "marker": "^"},
    "Random 10": {"color": "black", "marker": "+"},
    **{f"iterative + ZF, M = {m}": {"color": "black", "marker": "+"} for m in (4, 5)},
}
_JOINT = ("none", "iterative", "direct")


def draw_all(results: Results) -> Iterator[Figure]:
    """In the order of `FIGURE_NAMES`."""
    studies = results.studies
    yield _convergence(results.convergence)
    for n in (2, 4):
        title = f"Starts of Algorithm 1, N = M = {n}"
        yield _panels(title, {"": studies[f"starts-{n}x{n}"]})
    yield _panels("N = M = 2", {"": studies["designs"]}, "total_mse")
    yield _panels("N = M = 2", {"": studies["designs"]})

    def with_relay(m: int) -> list[Row]:
        return [row for row in studies["relay-antennas"] if row.label.endswith(f"M = {m}")]

    sizes = {
        method: [r for r in studies["relay-antennas"] if r.label.startswith(f"{method}, ")]
        for method in _JOINT
    }
    yield _panels("More antennas at the relay, N = 2", sizes)
    baselines = {f"M = {m}": [r for r in with_relay(m) if r.method != "none"] for m in (4, 5)}
    yield _panels("Joint against relay-only precoding, N = 2", baselines)
    yield _panels("One stream, N = M = 2", {"": studies["single-stream"]})


def _figure(title: str, channels: int, panels: int = 1) -> tuple[Figure, Any]:
    figure = Figure(figsize=(3.0 + 3.2 * panels, 4.6), layout="constrained")
    figure.suptitle(f"{title} ({channels} Rayleigh channels)")
    return figure, figure.subplots(1, panels, squeeze=False)[0]


def _panels(
    title: str, panels: dict[str, list[Row]], metric: Literal["total_mse", "ber"] = "ber"
) -> Figure:
    figure, all_axes = _figure(title, next(iter(panels.values()))[0].channels, len(panels))
    for axes, rows in zip(all_axes, panels.values(), strict=True):
        plot_rows(axes, rows, metric, _STYLES)
    limits = [limit for axes in all_axes for limit in axes.get_ylim()]
    for axes in all_axes:
        axes.set_ylim(min(limits), max(limits))
        axes.xaxis.set_major_locator(MultipleLocator(5))
        axes.label_outer()
    return figure


def _convergence(measured: Convergence) -> Figure:
    figure, (axes,) = _figure("Algorithm 1 from identity, N = M = 2", measured.channels)
    for snr, history, direct in zip(SNR_DB, measured.history, measured.direct, strict=True):
        (line,) = axes.semilogy(history, label=f"{snr} dB")
        axes.axhline(direct, color=line.get_color(), linestyle=":")
    axes.plot([], [], "k:", label="direct")
    axes.set(xlabel="Round", ylabel="Total-MSE", xlim=(0, len(measured.history[0]) - 1))
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    return figure
