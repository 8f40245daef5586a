"""The direct solver and Algorithm 1's dual version, against Algorithm 1 through cvxpy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...channels.rayleigh import complex_normal
from ...precoding.link import Link
from ...precoding.methods import design
from .timing import Timing, cpu_seconds

_SIZES = ((2, 2, 2), (2, 4, 2), (4, 4, 4))  # (N, M, d)
_POWER = (100, 100, 100)  # 20 dB
_LINKS = 520  # in one call: ten frames of 52 subcarriers
_CORRELATION = 0.999  # between a warm start's channel and the one that it is for
_BASELINE = "iterative, cvxpy"


def run(quick: bool) -> Iterator[Timing]:
    """`quick` takes the smallest size only, and fewer links."""
    count = _LINKS // 5 if quick else _LINKS
    for n, m, d in _SIZES[:1] if quick else _SIZES:
        earlier, change = complex_normal(np.random.default_rng(0), (2, 2, count, m, n))
        h1, h2 = _CORRELATION * earlier + np.sqrt(1 - _CORRELATION**2) * change
        link = Link(h1, h2, power=_POWER)
        start = design(Link(earlier[0], earlier[1], power=_POWER), "direct", d)

        few = 1 if quick else 5
        by_cvxpy = partial(design, link[:few], "iterative", d, source_solver="cvxpy")
        by_cvxpy(rounds=1)  # pays for the import
        baseline = cpu_seconds(by_cvxpy) / few
        case = f"({n}, {m}, {d})"
        yield Timing(case, _BASELINE, "link", baseline, _BASELINE, 1.0)

        for variant, work in (
            ("iterative, dual", partial(design, link, "iterative", d)),
            ("direct, cold", partial(design, link, "direct", d)),
            ("direct, warm", partial(design, link, "direct", d, start=start)),
        ):
            seconds = cpu_seconds(work, at_least=0.05 if quick else 0.5) / count
            yield Timing(case, variant, "link", seconds, _BASELINE, baseline / seconds)
