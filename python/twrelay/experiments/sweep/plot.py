"""Draws a sweep's rows."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, Literal

from .spec import Row

_STYLES = {
    "direct": ("tab:red", "o"),
    "iterative": ("tab:blue", "s"),
    "parallel": ("tab:green", "^"),
    "parallel-uniform": ("tab:olive", "v"),
    "selection": ("tab:purple", "D"),
    "relay-zf": ("tab:orange", "<"),
    "relay-mmse": ("tab:brown", ">"),
    "none": ("tab:gray", "x"),
}
_SPARE_STYLES = (("black", "*"), ("tab:cyan", "P"), ("tab:pink", "h"), ("navy", "d"), ("teal", "p"))
_LINES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 4)))
_TITLES = {"total_mse": "Total-MSE", "ber": "BER"}


def plot_rows(
    axes: Any,
    rows: Sequence[Row],
    metric: Literal["total_mse", "ber"],
    styles: Mapping[str, Mapping[str, Any]] | None = None,
) -> None:
    """One line for each label on Matplotlib `axes`, against SNR, with its interval as a band.

    A method has the same colour and marker in every plot, and its further curves get other dashes.
    `styles` overrides that with `plot` keywords by label. A point with no bit errors is left out.
    """
    curves: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row.snr_db):
        curves.setdefault(row.label, []).append(row)
    known, spare, seen = dict(_STYLES), cycle(_SPARE_STYLES), Counter[str]()
    lines, names = [], []
    for label in dict.fromkeys(row.label for row in rows):
        curve, method = curves[label], curves[label][0].method
        if method not in known:
            known[method] = next(spare)
        colour, marker = known[method]
        style = {"color": colour, "marker": marker, "markerfacecolor": "none", "linewidth": 1.3}
        style["linestyle"] = _LINES[seen[method] % len(_LINES)]
        seen[method] += 1
        values = [getattr(row, metric) or math.nan for row in curve]
        style.update((styles or {}).get(label, {}))
        lines += axes.plot([row.snr_db for row in curve], values, label=label, **style)
        name = label.replace("$", r"\$")  # a user's label is not a formula
        names.append(f"{name} (no errors)" if all(map(math.isnan, values)) else name)

    # The lines set the limits: an interval that reaches zero runs off the bottom.
    positive = [value for row in rows if (value := getattr(row, metric)) > 0]
    least_seen = min((1 / row.bits for row in rows), default=1e-6)
    bottom, top = (min(positive) / 2, max(positive) * 2) if positive else (least_seen, 1)
    axes.set_ylim(bottom, top)
    axes.set_yscale("log")
    axes.update_datalim([(row.snr_db, top) for row in rows])
    axes.autoscale_view(scaley=False)
    for line in lines:
        _draw_interval(axes, curves[line.get_label()], metric, line.get_color(), bottom / 10)

    axes.set(xlabel="SNR (dB)", ylabel=_TITLES[metric])
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    legend = axes.legend(lines, [" "] * len(lines), fontsize="small", handlelength=3)
    for text, name in zip(legend.texts, names, strict=True):
        text.set_text(name)  # legend() itself would drop a name that starts with "_"
    if len(positive) < len(rows):
        note = "Points with no bit errors are left out"
        axes.set_title(note, loc="right", fontsize="x-small", color="0.4")


def _draw_interval(axes: Any, curve: list[Row], metric: str, colour: Any, floor: float) -> None:
    curve = [row for row in curve if getattr(row, f"{metric}_high") is not None]
    if not curve:
        return
    snr = [row.snr_db for row in curve]
    low = [max(getattr(row, f"{metric}_low"), floor) for row in curve]
    high = [getattr(row, f"{metric}_high") for row in curve]
    axes.fill_between(snr, low, high, color=colour, alpha=0.12, linewidth=0)
    axes.vlines(snr, low, high, color=colour, alpha=0.6, linewidth=0.8)
