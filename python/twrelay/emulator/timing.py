"""When each emulated radio starts, and what its clock shows then."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.checks import real_number
from ..protocol.frame.settings import NODES

MAX_SECONDS = 1e6
MAX_EPOCH = 1e10
_START_SPREAD = 0.1  # s


def _three(name: str, values: Sequence[Any]) -> Sequence[Any]:
    if np.shape(values) != (len(NODES),):
        raise ValueError(f"{name} must have one entry each for {', '.join(NODES)}, not {values!r}")
    return values


def first_samples_of(starts: Sequence[float | None] | None, rate: float, seed: int) -> list[float]:
    if starts is None:
        starts = np.random.default_rng([seed, 3]).uniform(0, _START_SPREAD, len(NODES)).tolist()
    return [
        math.inf
        if start is None or start == math.inf
        else round(real_number("a start", start, 0, MAX_SECONDS, "s") * rate)
        for start in _three("starts", starts)
    ]


def epochs_of(epochs: Sequence[float] | None, seed: int) -> tuple[float, ...]:
    if epochs is None:
        rng = np.random.default_rng([seed, 4])
        near = rng.permutation([10.0, 1e4, 1.8e9])  # just switched on, long on, and set by GPS
        epochs = (near + rng.uniform(0, 1000, len(NODES))).tolist()
    return tuple(real_number("an epoch", e, 0, MAX_EPOCH, "s") for e in _three("epochs", epochs))
