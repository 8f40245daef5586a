"""The direct method: quasi-Newton descent on the objective itself, in C++ (lib/design)."""

import math
from typing import Any

import numpy as np

from ..bindings import _design
from ..common.linalg import Matrices
from .link import Link, as_relay_matrix, as_source_precoder, read_sources
from .none import Sources, plain_or_given
from .result import Design
from .traits import method

_EQUAL = (1, 1)


@method(rotation_free=True)
def design_direct(
    link: Link,
    streams: tuple[int, int],
    *,
    start: Design | None = None,
    sources: Sources = None,
    objective: str = "mse",
    weights: Any = _EQUAL,
) -> Design:
    """Continue from the design `start`, if given; with `sources`, design the relay alone.

    With E_i the error covariance at source i, "mse" minimises w1 Tr E_1 + w2 Tr E_2, and "rate"
    w1 log det E_1 + w2 log det E_2. One number w stands for the weights (w, 1 − w). A weight of 0
    switches the sender off. If a source is silent, there is nothing to weigh.
    """
    if not isinstance(objective, str) or objective not in ("mse", "rate"):
        raise ValueError(f"objective must be mse or rate, not {objective!r}")
    shares = _EQUAL if weights is _EQUAL else _read_weights(weights)  # a live link is in a hurry
    held = None if sources is None else read_sources(sources, link, streams)
    a, ar = held, None
    if start is not None:
        if not isinstance(start, Design):
            raise ValueError(f"start must be an earlier Design, not {type(start).__name__}")
        ar = as_relay_matrix("start.ar", start.ar, link)
        a = held or (
            _with_streams(as_source_precoder("start.a1", start.a1, link, 1), streams[0]),
            _with_streams(as_source_precoder("start.a2", start.a2, link, 2), streams[1]),
        )

    h, g = (link.h1, link.h2), (link.g1, link.g2)
    given = a, ar, held is not None, False  # by position: pybind11 is slow with keywords
    goal = objective == "rate", shares if all(streams) else _EQUAL
    a1, a2, ar, w1, w2, mse1, mse2, total_mse, _ = _design.solve(
        h, g, link.power, link.noise, streams, *given, 0, *goal
    )
    a1, a2 = held or (a1, a2)
    return Design(a1, a2, ar, w1, w2, mse1, mse2, total_mse[()])


@method(rotation_free=True)
def design_relay_direct(
    link: Link,
    streams: tuple[int, int],
    *,
    start: Design | None = None,
    sources: Sources = None,
    objective: str = "mse",
    weights: Any = _EQUAL,
) -> Design:
    """The best A_r for sources that do not precode: the fair relay-only baseline."""
    held = plain_or_given(link, streams, sources)
    return design_direct(
        link, streams, start=start, sources=held, objective=objective, weights=weights
    )


def _read_weights(weights: Any) -> tuple[float, float]:
    """Scaled so that the larger is 1."""
    try:
        first, second = (weights, 1 - weights) if np.ndim(weights) == 0 else weights
        if min(first, second) >= 0 and 0 < first + second < math.inf:
            most = max(first, second)
            return float(first / most), float(second / most)
    except (TypeError, ValueError):
        pass
    raise ValueError(
        "weights must be two numbers that are not negative and not both 0, or one number w from "
        f"0 to 1 for (w, 1 − w), not {weights!r}"
    )


def _with_streams(precoder: Matrices, streams: int) -> Matrices:
    """Drop columns or add zero ones, for a start that had another number of streams."""
    missing = streams - precoder.shape[-1]
    if missing <= 0:
        return precoder[..., :streams]
    return np.concatenate([precoder, np.zeros((*precoder.shape[:-1], missing))], axis=-1)
