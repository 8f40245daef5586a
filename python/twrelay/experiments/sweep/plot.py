"""Draws a sweep's rows on Matplotlib axes."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from numbers import Real
from typing import Any

import numpy as np

from .rows import Row

_STYLES = {
    "direct": ("tab:red", "o"),
    "iterative": ("tab:blue", "s"),
    "parallel": ("tab:green", "^"),
    "parallel-uniform": ("tab:olive", "v"),
    "selection": ("tab:purple", "D"),
    "relay-direct": ("tab:cyan", "P"),
    "relay-zf": ("tab:orange", "<"),
    "relay-mmse": ("tab:brown", ">"),
    "none": ("tab:gray", "x"),
}
_SPARE_STYLES = (("navy", "*"), ("darkgreen", "h"), ("tab:pink", "d"), ("teal", "p"), ("gold", "X"))
_LINES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 4)), (0, (1, 4)))
_NAMES_INSIDE, _NAMES_A_COLUMN, _MOST_COLUMNS = 8, 28, 3  # of a legend
_BOUND = {"color": "black", "linewidth": 1.0}
_BITS = "(bits a channel use)"
TITLES = {
    "total_mse": "Total-MSE",
    "predicted_mse": "Predicted Total-MSE",
    "optimum_mse": "Optimum Total-MSE",
    "ber": "BER",
    "sum_rate": f"Sum rate {_BITS}",
    "cut_set": f"Cut-set bound {_BITS}",
    "outage": "Outage of either direction",
    "goodput": "Goodput, both ways (bits a sample)",
    "packet_loss": "Packets lost at the first try",
    "method_share": "Share of the frames with the method",
    "streams_used": "Streams of both sources",
    "failed": "Share of the links that failed",
    **{
        f"{key}{source}": title.format(f"at source {source}")
        for key, title in (
            ("mse", "MSE {}"),
            ("ber", "BER {}"),
            ("rate", f"Rate {{}} {_BITS}"),
            ("cut_set", f"Cut-set bound {{}} {_BITS}"),
            ("outage", "Outage {}"),
            ("goodput", "Goodput {} (bits a sample)"),
        )
        for source in (1, 2)
    },
}
_AXIS_TITLES = {
    "snr_db": "SNR (dB)",
    "snr1": "SNR of source 1 (dB)",
    "snr2": "SNR of source 2 (dB)",
    "snr_relay": "SNR of the relay (dB)",
    "gain2": "Gain of source 2's channels (dB)",
    "tx_gain": "Transmit gain (dB)",
    "rx_gain": "Receive gain (dB)",
    "mcs": "MCS",
    "label": "Method",
    "csi_error": "Variance of the CSI error",
    "csi_age": "Age of the CSI (s)",
    "doppler": "Doppler (Hz)",
    "delay_spread": "RMS delay spread (s)",
    "k_factor": "Rician K factor",
    "correlation": "Correlation of neighbouring antennas",
    "relay_position": "Position of the relay, from source 1",
    "relay_antennas": "Antennas at the relay",
    "source_antennas": "Antennas at each source",
    "outage_rate": f"Rate {_BITS}",
}
_BOUNDS = {"sum_rate": "cut_set", "rate1": "cut_set1", "rate2": "cut_set2"}
Styles = Mapping[str, Mapping[str, Any]]


def plot_rows(
    axes: Any,
    rows: Sequence[Row],
    y: str,
    x: str = "snr_db",
    others: Sequence[str] = (),
    styles: Styles | None = None,
) -> None:
    """One line for each label and each value of the `others`, with its interval as a band.

    `styles` has `plot` keywords by label. A rate gets its bound. On a logarithmic scale, a point
    of 0 is left out.
    """
    is_log = any(word in y for word in ("mse", "ber", "outage", "loss"))
    is_numeric = all(isinstance(row[x], Real) for row in rows)

    def place(row: Row) -> Any:
        return row[x] if is_numeric else _shown(row[x])

    names, drawn, bounds = [], [], []
    for name, style, own in _lines(rows, others, styles):
        own = sorted(own, key=place) if is_numeric else own
        places = list(map(place, own))
        values = [math.nan if row[y] is None or (is_log and not row[y]) else row[y] for row in own]
        drawn += axes.plot(places, values, **style)
        is_zero = is_log and all(row[y] == 0 for row in own)
        names.append(f"{name} ({'no errors' if 'ber' in y else 'always 0'})" if is_zero else name)
        bounded = [row for row in own if row.get(f"{y}_high") is not None]
        low, high = ([max(row[f"{y}_{end}"], 1e-300) for row in bounded] for end in ("low", "high"))
        axes.fill_between(
            list(map(place, bounded)), low, high, color=style["color"], alpha=0.12, linewidth=0
        )
        axes.vlines(
            list(map(place, bounded)), low, high, color=style["color"], alpha=0.6, linewidth=0.8
        )
        if (
            y in _BOUNDS
            and None not in (bound := [row[_BOUNDS[y]] for row in own])
            and bound not in bounds
        ):
            bounds.append(bound)
            ceiling = axes.plot(places, bound, linestyle=style["linestyle"], **_BOUND)
    if bounds:
        drawn, names = drawn + ceiling[:1], [*names, "cut-set bound"]

    positive = [row[y] for row in rows if row[y]]
    if is_log:  # the lines set the limits: an interval that reaches zero runs off the bottom
        axes.set_ylim((min(positive) / 2, max(positive) * 2) if positive else (1e-6, 1))
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.15 * max([*positive, *map(max, bounds)], default=1))
    if is_numeric:
        _scale_x(axes, x, sorted({row[x] for row in rows}))
    _finish(axes, _AXIS_TITLES.get(x, x), TITLES[y], drawn, names)
    if any(row.get("method_share") is not None and row["method_share"] < 0.9 for row in rows):
        _note(axes, "At some points the relay fell back from the method: see method_share")
    elif is_log and any(row[y] == 0 for row in rows):
        _note(
            axes,
            "Points with no bit errors are left out" if "ber" in y else "Points of 0 are left out",
        )


def plot_region(axes: Any, rows: Sequence[Row], others: Sequence[str]) -> None:
    """The mean rates of the two directions against each other, in the box of the cut-set bound."""
    rows = [row for row in rows if row["rate1"] is not None]
    names, drawn = [], []
    for name, style, own in _lines(rows, others):
        own = sorted(own, key=lambda row: row["rate1"] - row["rate2"])
        drawn += axes.plot(
            *([row[key] for row in own] for key in ("rate1", "rate2")), clip_on=False, **style
        )
        names.append(name)
    for first, second in (corners := {(row["cut_set1"], row["cut_set2"]) for row in rows}):
        box = axes.plot([0, first, first], [second, second, 0], **_BOUND)
    if corners:
        drawn, names = drawn + box, [*names, "cut-set bound"]
    axes.set(xlim=(0, None), ylim=(0, None))
    _finish(axes, TITLES["rate1"], TITLES["rate2"], drawn, names)


def plot_cdf(
    axes: Any, rows: Sequence[Row], values: Sequence[Any], y: str, others: Sequence[str]
) -> None:
    """`values` has each row's `y` on every channel."""
    names, drawn = [], []
    with_values = [row | {y: each} for row, each in zip(rows, values, strict=True)]
    for name, style, (row,) in _lines(with_values, others):
        ordered = np.sort([each for each in row[y] if each is not None])
        shares = np.arange(1, len(ordered) + 1) / max(len(ordered), 1)
        drawn += axes.step(ordered, shares, where="post", **style | {"marker": None})
        names.append(name)
    axes.set(ylim=(0, 1), xscale="log" if "mse" in y else "linear")
    _finish(axes, TITLES[y], "Share of the channels at or below", drawn, names)


def clear_legend(axes: Any) -> None:
    """Moves a long legend beside the axes, and widens their figure to make room."""
    legend, figure = axes.get_legend(), axes.figure
    names = [text.get_text() for text in legend.texts]
    if len(names) <= _NAMES_INSIDE:
        return
    room = _NAMES_A_COLUMN * _MOST_COLUMNS
    legend = _legend(
        axes,
        legend.get_lines()[:room],
        names[:room],
        fontsize="x-small",
        ncols=math.ceil(len(names[:room]) / _NAMES_A_COLUMN),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        title=f"The first {room} of {len(names)} lines" if len(names) > room else None,
    )
    figure.set_figwidth(figure.get_figwidth() + legend.get_window_extent().width / figure.dpi)


def _lines(
    rows: Sequence[Row], others: Sequence[str], styles: Styles | None = None
) -> Iterator[tuple[str, dict[str, Any], list[Row]]]:
    """A method has the same colour and marker in every plot, and its further lines other dashes."""
    lines: dict[str, list[Row]] = {}
    for row in rows:
        values = (
            f"{row[key]:g} dB" if key == "snr_db" else f"{key} {_shown(row[key])}" for key in others
        )
        lines.setdefault(", ".join([row["label"], *values]), []).append(row)
    known, spare, seen = dict(_STYLES), cycle(_SPARE_STYLES), Counter[str]()
    for name, own in lines.items():
        label = own[0]["label"]  # one with options of its own counts as another method
        if (method := label if label.endswith(")") else own[0]["method"]) not in known:
            known[method] = next(spare)
        colour, marker = known[method]
        style = {"color": colour, "marker": marker, "markerfacecolor": "none", "linewidth": 1.3}
        style["linestyle"] = _LINES[seen[method] % len(_LINES)]
        seen[method] += 1
        yield name, style | dict((styles or {}).get(name, {})), own


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, Real) else _as_text(str(value))


def _as_text(text: str) -> str:
    """A user's words are not a formula."""
    return text.replace("$", r"\$").replace(r"\\$", r"\$")


def _scale_x(axes: Any, x: str, values: list[float]) -> None:
    """Logarithmic for values that grow by factors. A 0 among them gets a place of its own."""
    axes.update_datalim([(value, axes.get_ylim()[1]) for value in values], updatey=False)
    positive = [value for value in values if value > 0]
    gaps = np.diff(positive)
    if values[0] >= 0 and len(gaps) > 1 and gaps[-1] > 4 * gaps[0] and "snr" not in x:
        axes.set_xscale("symlog", linthresh=positive[0], linscale=0.4)
        if len(values) <= 12:
            axes.set_xticks(values, [f"{value:g}" for value in values])
            axes.set_xticks([], minor=True)
    axes.autoscale_view(scaley=False)


def _finish(axes: Any, across: str, up: str, lines: list[Any], names: list[str]) -> None:
    axes.set(xlabel=across, ylabel=up)
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    _legend(axes, lines, names, fontsize="small", ncols=1 + len(lines) // 12)


def _legend(axes: Any, lines: list[Any], names: list[str], **layout: Any) -> Any:
    legend = axes.legend(lines, [" "] * len(lines), handlelength=3, **layout)
    for text, name in zip(legend.texts, names, strict=True):
        text.set_text(_as_text(name))  # legend() itself would drop a name that starts with "_"
    return legend


def _note(axes: Any, text: str) -> None:
    place = {"xycoords": "axes fraction", "xytext": (0, -36), "textcoords": "offset points"}
    axes.annotate(text, (1, 0), ha="right", va="top", fontsize="x-small", color="0.4", **place)
