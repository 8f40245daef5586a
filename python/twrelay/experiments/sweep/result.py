"""What `twrelay.sweep()` returns, and which plots a sweep's folder gets."""

import re
import textwrap
from pathlib import Path
from typing import Any

from ..pictures import SIZE, axes_to_show, save
from ..result import Result
from .conditions import Conditions
from .plot import TITLES, clear_legend, plot_cdf, plot_region, plot_rows

REGION = "rate_region"
PICTURES = ("mse", "ber", "sum_rate", "outage", "goodput", "packet_loss", REGION, "cdf")


def picture_names(settings: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each file's stem, and the arguments of `plot` for it."""
    is_flat = settings["phy"] == "flat"
    own = ["sum_rate", "outage"] if is_flat else ["goodput", "packet_loss"]
    own += [REGION] * (is_flat and "weights" in settings["vary"])
    pictures: dict[str, dict[str, Any]] = {"mse": {"y": "total_mse"}}
    pictures |= {name: {"y": name} for name in ("ber", *own)}
    return pictures | ({"cdf": {"y": own[0], "cdf": True}} if settings.get("per_channel") else {})


def _wrapped(conditions: str) -> str:
    """At its commas only."""
    return textwrap.fill(re.sub(r"(?<!,) ", "\N{NO-BREAK SPACE}", conditions), 84)


class SweepResult(Result):
    """What `sweep` returns. The keys of `twrelay sweep --json`, such as `rows`, are attributes."""

    def __repr__(self) -> str:
        axes = (f"{len(values)} {name}" for name, values in self._axes().items())
        return (
            f"<Sweep of {', '.join(self.settings['labels'])}: {len(self.rows)} rows, "
            f"{' × '.join(axes)}, {self.settings['channels']} channels>"
        )

    def _axes(self) -> dict[str, list[Any]]:
        return self.settings["vary"] | {"snr_db": self.settings["snr_db"]}

    def plot(
        self, y: str | None = None, x: str | None = None, *, cdf: bool = False, axes: Any = None
    ) -> Any:
        """Draws one figure of the rows, and returns the Matplotlib figure.

        Args:
            y: a key of the rows, or "rate_region". By default it is the goodput of coded links,
                the rate region if `weights` is varied, and otherwise Total-MSE.
            x: an axis of the sweep; by default the one with the most values. The others make lines.
            cdf: the distribution of `y` over the channels, from a sweep with `per_channel`.
            axes: Matplotlib axes to draw on.
        """
        if not y and self.settings["phy"] == "ofdm":
            y = "goodput"
        y = y or (REGION if "weights" in self._axes() else "total_mse")
        x = self._x_for(y, x, cdf)
        others = [
            name for name, values in self._axes().items() if len(values) > 1 and (cdf or name != x)
        ]
        is_ours, axes = axes is None, axes_to_show(axes)
        if cdf:
            plot_cdf(axes, self.rows, [each[y] for each in self.per_channel], y, others)
        elif y == REGION:
            plot_region(axes, self.rows, others)
        else:
            plot_rows(axes, self.rows, y, x, others)
        if y.startswith("outage") and "outage_rate" not in self._axes():
            rate = self.settings.get("outage_rate", Conditions.outage_rate)
            axes.set_ylabel(f"{axes.get_ylabel()}: under {rate:g} bit{'s' * (rate != 1)}")
        axes.set_title(_wrapped(self.conditions), fontsize="small", parse_math=False)
        if is_ours:
            clear_legend(axes)
        return axes.figure

    def _x_for(self, y: str, x: str | None, cdf: bool) -> str:
        """Raises ValueError for what cannot be drawn."""
        varied = self._axes()
        if cdf and "per_channel" not in self:
            raise ValueError("a CDF needs a sweep with per_channel=True")
        known = list(self.per_channel[0]) if cdf else [key for key in TITLES if key in self.rows[0]]
        known += [REGION] * (not cdf and "rate1" in known)
        if y not in known:
            raise ValueError(f"y must be one of {', '.join(known)}, not {y!r}")
        x = {"snr": "snr_db"}.get(x or "", x)
        if x not in (None, *varied):
            raise ValueError(f"x must be one of {', '.join(varied)}, not {x!r}")
        if y == REGION and "weights" in varied:
            return x or "weights"
        return x or max(varied, key=lambda name: len(varied[name]))

    def save_plot(self, path: Path, **how: Any) -> None:
        """Writes what `plot(**how)` draws to a file. It needs no screen."""
        from matplotlib.figure import Figure

        axes = Figure(figsize=SIZE, layout="constrained").subplots()
        figure = self.plot(**how, axes=axes)
        clear_legend(axes)
        save(figure, path, dpi=150)
