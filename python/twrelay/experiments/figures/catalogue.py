"""The Monte Carlo studies behind the figures: Rayleigh fading with G = Hᵀ, and all SNRs equal."""

import math
from dataclasses import dataclass
from typing import Any

from ..sweep.curves import Curve
from ..sweep.plan import Plan

MAX_SCALE = 1000
CONVERGENCE = "convergence"
FIGURES = {  # in the paper's order, each with the study that it shows
    "convergence": CONVERGENCE,
    "starts_2x2": "starts-2x2",
    "starts_4x4": "starts-4x4",
    "mse": "designs",
    "ber": "designs",
    "ber_relay_antennas": "relay-antennas",
    "ber_relay_only": "relay-antennas",
    "ber_single_stream": "single-stream",
}


@dataclass(frozen=True)
class Study:
    curves: list[Curve]
    top_db: int
    channels: int
    quick_channels: int
    quick_step_db: int = 5

    def plan(self, quick: bool, scale: float, seed: int) -> Plan:
        snr = list(range(0, self.top_db + 1, self.quick_step_db if quick else 5))
        channels = scaled(self.quick_channels if quick else self.channels, scale)
        return Plan(
            self.curves, {"snr": snr}, {"channels": channels, "seed": seed, "symbols": 1024}
        )


def scaled(channels: int, scale: float) -> int:
    if not 0 < scale <= MAX_SCALE:
        raise ValueError(f"scale must be above 0 and at most {MAX_SCALE}, not {scale}")
    return max(2, math.ceil(channels * scale))


def _starts(antennas: tuple[int, int], streams: int | None = None) -> list[Curve]:
    def curve(label: str, **options: Any) -> Curve:
        return Curve(label, "iterative", antennas, streams, options=options)

    random = [curve(f"Random {count}", starts=count) for count in (1, 5, 10)]
    return [curve("Identity"), *random, Curve("direct", "direct", antennas, streams)]


def _relay_sizes() -> list[Curve]:
    curves = []
    for m in (2, 3, 4, 5):
        methods = ["none", "iterative", "direct"] + ["relay-direct", "relay-zf", "relay-mmse"] * (
            m >= 4
        )
        curves += [Curve(f"{method}, M = {m}", method, (2, m)) for method in methods]
        if m >= 4:
            curves.append(Curve(f"iterative + ZF, M = {m}", "iterative", (2, m), receiver="zf"))
    return curves


# `parallel` improves on Algorithm 2, so the paper's claims are judged without that improvement.
AS_PUBLISHED = "parallel as published"
_DESIGNS = [
    *(Curve(method, method, (2, 2)) for method in ("none", "parallel-uniform")),
    Curve(AS_PUBLISHED, "parallel", (2, 2), options={"rebalance": False}),
    *(Curve(method, method, (2, 2)) for method in ("parallel", "iterative", "direct")),
]
_ONE_STREAM = [Curve(method, method, (2, 2), 1) for method in ("none", "selection")]

STUDIES = {
    "designs": Study(_DESIGNS, 30, 5000, 250),
    "starts-2x2": Study(_starts((2, 2)), 30, 500, 50, 10),
    "starts-4x4": Study(_starts((4, 4)), 30, 250, 24, 10),
    "relay-antennas": Study(_relay_sizes(), 20, 1000, 100),
    "fifty-rounds": Study(
        [Curve(f"{each}, M = 4", each, (2, 4)) for each in ("iterative", "direct")],
        30,
        1000,
        60,
        10,
    ),
    "single-stream": Study(_ONE_STREAM + _starts((2, 2), 1), 20, 1000, 60),
}
