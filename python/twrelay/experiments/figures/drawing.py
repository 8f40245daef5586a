"""Draws the eight figures."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from ..sweep.plot import plot_rows
from ..sweep.rows import Row
from .catalogue import AS_PUBLISHED, CONVERGENCE, FIGURES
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
_TITLES = {
    "starts_2x2": "Starts of Algorithm 1, N = M = 2",
    "starts_4x4": "Starts of Algorithm 1, N = M = 4",
    "mse": "N = M = 2",
    "ber": "N = M = 2",
    "ber_relay_antennas": "More antennas at the relay, N = 2",
    "ber_relay_only": "Joint against relay-only precoding, N = 2",
    "ber_single_stream": "One stream, N = M = 2",
}
_JOINT = ("none", "iterative", "direct")


def draw(name: str, results: Results) -> Figure:
    """`name` is one of `FIGURES`."""
    if name == CONVERGENCE:
        assert results.convergence
        return _convergence(results.convergence)
    rows = results.studies[FIGURES[name]]
    panels = [rows]
    if name == "ber_relay_antennas":
        panels = [[r for r in rows if r["label"].startswith(f"{method}, ")] for method in _JOINT]
    elif name == "ber_relay_only":
        precoded = [row for row in rows if row["method"] != "none"]
        panels = [[r for r in precoded if r["label"].endswith(f"M = {m}")] for m in (4, 5)]
    return _panels(_TITLES[name], panels, "total_mse" if name == "mse" else "ber")


def _figure(title: str, channels: int, panels: int = 1) -> tuple[Figure, Any]:
    figure = Figure(figsize=(3.0 + 3.2 * panels, 4.6), layout="constrained")
    figure.suptitle(f"{title} ({channels} Rayleigh channels)")
    return figure, figure.subplots(1, panels, squeeze=False)[0]


def _panels(title: str, panels: list[list[Row]], metric: str) -> Figure:
    figure, all_axes = _figure(title, panels[0][0]["channels"], len(panels))
    for axes, rows in zip(all_axes, panels, strict=True):
        plot_rows(axes, rows, metric, styles=_STYLES)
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
