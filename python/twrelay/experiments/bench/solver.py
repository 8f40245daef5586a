"""The direct solver and Algorithm 1's dual version, against Algorithm 1 through cvxpy."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...bindings import _design
from ...channels.fading import complex_normal
from ...precoding.link import Link
from ...precoding.methods import design
from ...precoding.result import Design
from .timing import Timing, cpu_seconds

_SIZES = ((2, 2, 2), (2, 4, 2), (4, 4, 4))  # (N, M, d)
_POWER = (100, 100, 100)  # 20 dB
_LINKS = 520  # in one call: ten frames of 52 subcarriers, which is too few to start a thread
_LARGE_BATCH = 20_000
_SUBCARRIERS = 52
_CORRELATION = 0.999  # between a warm start's channel and the one that it is for
_BASELINE = "iterative, cvxpy"
_WIDEST = 512


def _links_and_start(n: int, m: int, d: int, count: int) -> tuple[Link, Design]:
    earlier, change = complex_normal(np.random.default_rng(0), (2, 2, count, m, n))
    h1, h2 = _CORRELATION * earlier + np.sqrt(1 - _CORRELATION**2) * change
    before = Link(earlier[0], earlier[1], power=_POWER)
    return Link(h1, h2, power=_POWER), design(before, "direct", d)


def _frame_by_frame(link: Link, start: Design, sources_fixed: bool) -> Callable[[], None]:
    """As a live relay calls it: one frame's subcarriers at a time, from arrays."""
    cuts = [slice(k, k + _SUBCARRIERS) for k in range(0, len(link.h1), _SUBCARRIERS)]
    frames = [(link[cut], start[cut]) for cut in cuts]

    def work() -> None:
        for now, before in frames:
            received = Link(now.h1, now.h2, now.g1, now.g2, _POWER)
            design(
                received, start=before, sources=(before.a1, before.a2) if sources_fixed else None
            )

    return work


def _elapsed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _variants(link: Link, start: Design, quick: bool) -> Iterator[tuple[str, float]]:
    """Each variant's name, and its time for one link."""
    n, m, d = link.source_antennas, link.relay_antennas, start.streams[0]

    def per_link(work: Callable[[], object]) -> float:
        return cpu_seconds(work, at_least=0.05 if quick else 0.5) / len(link.h1)

    cold = partial(design, link, "direct", d)
    yield "iterative, dual", per_link(partial(design, link, "iterative", d))
    yield "direct, cold", per_link(cold)
    yield "direct, cold, sum rate", per_link(partial(cold, objective="rate"))
    yield "direct, warm", per_link(partial(cold, start=start))
    yield "direct, warm, by frame", per_link(_frame_by_frame(link, start, False))
    yield "relay alone, warm, by frame", per_link(_frame_by_frame(link, start, True))
    if quick:
        return
    for bits in (256, 128):
        try:
            seconds = per_link(cold) if _design.limit_simd(bits) == bits else None
        finally:
            _design.limit_simd(_WIDEST)
        if seconds:
            yield f"direct, cold, {bits}-bit", seconds
    large = partial(design, _links_and_start(n, m, d, _LARGE_BATCH)[0], "direct", d)
    yield "direct, cold, all cores (elapsed)", min(map(_elapsed, [large] * 5)) / _LARGE_BATCH


def run(quick: bool) -> Iterator[Timing]:
    """`quick` takes the smallest size only, with fewer links and variants."""
    for n, m, d in _SIZES[:1] if quick else _SIZES:
        link, start = _links_and_start(n, m, d, _LINKS // 5 if quick else _LINKS)
        few = 1 if quick else 5
        by_cvxpy = partial(design, link[:few], "iterative", d, source_solver="cvxpy")
        by_cvxpy(rounds=1)  # pays for the import
        baseline = cpu_seconds(by_cvxpy) / few
        case = f"({n}, {m}, {d})"
        yield Timing(case, _BASELINE, "link", baseline, _BASELINE, 1.0)
        for variant, seconds in _variants(link, start, quick):
            yield Timing(case, variant, "link", seconds, _BASELINE, baseline / seconds)
    yield from _large_relays(quick)


def _large_relays(quick: bool) -> Iterator[Timing]:
    """Against M = 4, which needs no reduction."""
    times = {}
    for m in (4, 64) if quick else (4, 16, 64):
        link = _links_and_start(2, m, 2, _LINKS)[0]
        times[m] = cpu_seconds(partial(design, link), at_least=0.05 if quick else 0.5) / _LINKS
        variant, baseline = f"direct, cold, M = {m}", "direct, cold, M = 4"
        yield Timing("(2, M, 2)", variant, "link", times[m], baseline, times[4] / times[m])
