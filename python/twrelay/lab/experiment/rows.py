"""A point's visits as a row of a sweep. The intervals are over the visits."""

from collections import Counter
from statistics import fmean
from typing import Any

import numpy as np

from ...experiments.engine.tally import Moments
from ...experiments.sweep.rows import LINK_FIGURES, Row, figures_of
from ...precoding.methods import METHODS
from ...protocol.control.plan import OWN
from ...protocol.phy.ofdm.settings import OfdmSettings
from .visit import Visit

_MEANS = ("goodput1", "goodput2", "streams", "method_share", "frame_loss", "failed")
_COUNTS = ("frames", "host_faults", "design_failures")


def row_of(visits: list[Visit], method: str, settings: OfdmSettings) -> Row:
    figures = [_figures(each, method, settings) | each["medians"] for each in visits]
    known = {key: [each[key] for each in figures if each[key] is not None] for key in figures[0]}
    moments = {key: Moments.of(np.array(each, float)) for key, each in known.items() if each}
    ways = [way for each in visits for way in each["at"]]
    used = sum((Counter(way["mcs"]) for way in ways), Counter[str]())
    row = figures_of(moments, LINK_FIGURES, (*_MEANS, *visits[0]["medians"]))
    snrs = [value for key, value in row.items() if key.startswith("snr_")]
    return row | {
        "snr_db": None if None in snrs else min(snrs),
        "mcs_used": max(used, key=used.__getitem__, default=None),
        **{key: sum(way[key] for way in ways) for key in ("bits", "bit_errors")},
        **{key: sum(each[key] for each in visits) for key in _COUNTS},
        "visits": len(visits),
    }


def _share_of(method: str, visit: Visit) -> float:
    """Of the frames that arrived, those that it precoded."""
    labels = sum((Counter(way["method"]) for way in visit["at"]), Counter[str]())
    if method in METHODS:
        return labels[method] / labels.total()
    own = sum(count for label, count in labels.items() if label.startswith(OWN))
    return float(min(own / labels.total(), visit["in_force"]))  # a label does not say which one


def _figures(visit: Visit, method: str, settings: OfdmSettings) -> dict[str, Any]:
    """A lost frame has no errors to count, and loses all its packets."""
    ways, samples = visit["at"], visit["frames"] * settings.frame_samples
    carrying = [way for way, streams in zip(ways, settings.streams[::-1], strict=True) if streams]
    due = len(carrying) * visit["frames"] / len(settings.slots)
    arrived, bits = (sum(way[key] for way in ways) for key in ("frames", "bits"))
    is_up = all(way["frames"] for way in carrying)
    goodput1, goodput2 = (8 * way["bytes"] / samples for way in ways)

    def total(key: str) -> float | None:
        return (
            len(carrying) * fmean(way[key] / way["frames"] for way in carrying) if is_up else None
        )

    return {
        "goodput": goodput1 + goodput2,
        "packet_loss": (due - arrived + sum(way["packet_loss"] for way in ways)) / due,
        "total_mse": total("mse"),
        "ber": sum(way["bit_errors"] for way in ways) / bits if bits else None,
        "goodput1": goodput1,
        "goodput2": goodput2,
        "streams": total("streams"),
        "method_share": _share_of(method, visit) if arrived else None,
        "frame_loss": 1 - arrived / due,
        "failed": float(not is_up),
    }
