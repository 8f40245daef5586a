"""The direct method: quasi-Newton descent on Total-MSE itself, in C++ (lib/design)."""

import numpy as np
from numpy.typing import ArrayLike

from ..bindings import _design
from ..common.linalg import Matrices
from .link import Link, as_relay_matrix, as_source_precoder, read_sources
from .result import Design
from .traits import method


@method(rotation_free=True)
def design_direct(
    link: Link,
    streams: tuple[int, int],
    *,
    start: Design | None = None,
    sources: tuple[ArrayLike, ArrayLike] | None = None,
) -> Design:
    """Continue from the design `start`, if given; with `sources`, design the relay alone."""
    held = None if sources is None else read_sources(sources, link, streams)
    a, ar = held, None
    if start is not None:
        if not isinstance(start, Design):
            raise ValueError(f"start must be an earlier Design, not {type(start).__name__}")
        ar = as_relay_matrix("start.ar", start.ar, link)
        a = held or (
            _with_streams(as_source_precoder("start.a1", start.a1, link), streams[0]),
            _with_streams(as_source_precoder("start.a2", start.a2, link), streams[1]),
        )

    h, g = (link.h1, link.h2), (link.g1, link.g2)
    a1, a2, ar, w1, w2, mse1, mse2, total_mse, _ = _design.solve(
        h, g, link.power, link.noise, streams, a, ar, held is not None
    )
    a1, a2 = held or (a1, a2)
    return Design(a1, a2, ar, w1, w2, mse1, mse2, total_mse[()])


def _with_streams(precoder: Matrices, streams: int) -> Matrices:
    """Drop columns or add zero ones, for a start that had another number of streams."""
    missing = streams - precoder.shape[-1]
    if missing <= 0:
        return precoder[..., :streams]
    return np.concatenate([precoder, np.zeros((*precoder.shape[:-1], missing))], axis=-1)
