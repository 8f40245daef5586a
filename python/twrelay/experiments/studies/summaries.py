"""Figures of several loopbacks' reports."""

import numpy as np

from ..loopback.report import loss_on_curve
from ..loopback.runs import Report


def held_out_ratio(result: Report) -> float:
    """1 for a run without the measure: one from the first release, or that never locked."""
    return result.get("held_out_ratio") or 1.0


def loss_db(results: list[Report], total_mse: float) -> float | None:
    """By how much the SNR must fall for the mean optimum to be `total_mse`; None if far off."""
    return loss_on_curve(np.mean([each["curve"] for each in results], axis=0), total_mse)


def held_out_share(results: list[Report]) -> float:
    return sum(bool(each.get("held_out_ratio")) for each in results) / len(results)


def mean_of(key: str, results: list[Report]) -> float:
    return sum(each[key] or 0.0 for each in results) / max(len(results), 1)


def lost_share(results: list[Report]) -> float:
    frames = sum(each["frames"] for each in results)
    return sum(each["frames_lost"] for each in results) / frames if frames else 1.0


def link_name(result: Report) -> str:
    """(N,M,d), with N1+N2 or d1+d2 where the sources differ."""
    streams = "+".join(map(str, dict.fromkeys(result["streams"])))
    n, m, *other = result["antennas"]
    return f"({'+'.join(map(str, [n, *other]))},{m},{streams})"
