"""A sweep's rows: means over the channels, with 95% confidence intervals."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..engine.tally import Moments

Row = dict[str, Any]
LINK_FIGURES = ("goodput", "packet_loss", "total_mse", "ber")  # that get an interval
MOSTLY = 0.9  # a method that precoded a lesser share of the frames gets a warning
_SHARES = ("ber", "outage", "packet_loss")


def figures_of(
    moments: Mapping[str, Moments], with_intervals: Iterable[str], means: Iterable[str]
) -> Row:
    """A figure that was not measured is None. So are an interval's ends if there is no spread to
    take it from: after one channel, or for a mean of 0.
    """
    row: Row = {}
    for name in with_intervals:
        found = moments.get(name)
        low, high = found.interval() if found else (None, None)
        high = min(high, 1.0) if high and name in _SHARES else high
        row |= {name: found and found.mean, f"{name}_low": low, f"{name}_high": high}
    return row | {name: moments[name].mean if name in moments else None for name in means}
