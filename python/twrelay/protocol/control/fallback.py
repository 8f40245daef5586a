"""The fallback policy: how much of a design is still worth using when it takes effect.

The relay's CSI is a forecast, and it knows how well its forecasts have matched the channel. So it
draws a channel that matches this one as well, and works out what each level of precoding would
achieve there, with the source precoders that are in force.
It falls back only because CSI is stale: the channel must have moved by more than the noise of
its estimates, and the design must have beaten no precoding on the CSI that it was made for.

On a fast channel one such comparison scatters by 20%, which is more than the levels differ, and it
says nothing of the frames to come. So the choice rests on many, and scatter counts as a loss.
"""

import math
from collections import deque
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...common.linalg import Reals
from ...precoding.link import Link
from ...precoding.none import design_none
from ...precoding.result import Design, at_full_relay_power
from .choice import LiveMethod

_FRAMES_BETWEEN, _FRAMES_BETWEEN_WHEN_STILL = 5, 20
_COMPARISONS, _LEAST_COMPARISONS = 12, 4  # that are remembered, and can speak for more precoding
_SIGNIFICANCE = 2.0  # standard errors
_OUTLIER = 4.0  # median deviations
# Of its scatter: the channel also moves within a burst, which a comparison leaves out.
_FLATTERY = 0.25
_NEVER = 1e3  # the result of a level that the method does not have
# Two estimates of a static channel differ by less than this of the noise, plus this of its power.
_ESTIMATION_ERROR, _QUANTISATION_ERROR = 0.8, 0.02


class Level(Enum):
    """From the most precoding to the least."""

    ALL = "sources and relay"
    RELAY = "relay only"
    NOTHING = "none"


class _Comparison(NamedTuple):
    stale: bool
    promised: float  # Total-MSE on the design's own CSI, over that of no precoding there
    achieved: Reals  # on the later channel, for each level, over that of no precoding there


class FallbackPolicy:
    """Links and designs here are on the coarse grid of subcarriers."""

    def __init__(self, method: LiveMethod, latency: int, depth: int) -> None:
        self._method, self._latency = method, latency
        self._rng = np.random.default_rng(0)
        self._designs: deque[tuple[int, Link, Design]] = deque(maxlen=depth)
        self._comparisons: deque[_Comparison] = deque(maxlen=_COMPARISONS)
        self._relay_only: Design | None = None
        self._promise: tuple[Design | None, float] = None, 1.0  # of the design judged last
        self._judged = -_FRAMES_BETWEEN
        self._was_still = False  # in all the comparisons that it can remember
        self.level = Level.ALL

    def designed(self, first_frame: int, link: Link, result: Design) -> None:
        self._designs.append((first_frame, link, result))

    def observe(
        self, frame: int, link: Link, correlation: Sequence[float], precodes_sources: bool
    ) -> None:
        """`link` is the forecast for the frame in which this one's design will act."""
        is_still = self._was_still and min(correlation) == 1
        wait = _FRAMES_BETWEEN_WHEN_STILL if is_still else _FRAMES_BETWEEN
        if abs(frame - self._judged) < wait or not self._designs:
            return
        self._judged = frame
        truth = _possible_truth(link, correlation, self._rng)
        in_force = (each for each in reversed(self._designs) if each[0] <= frame + self._latency)
        _, basis, held = next(in_force, self._designs[0])
        if self._promise[0] is not held:
            self._promise = held, _over(held, design_none(basis, held.streams))
        promised = self._promise[1]
        achieved = self._achieved(link, truth, held, precodes_sources)
        self._comparisons.append(_Comparison(has_moved(basis, truth), promised, achieved))
        stale, promises, results = zip(*self._comparisons, strict=True)
        self._was_still = len(stale) == _COMPARISONS and not any(stale)
        may_fall_back = any(stale) and sum(promises) < (1 - 1e-6) * len(promises)
        self.level = choose_level(self.level, np.array(results)) if may_fall_back else Level.ALL

    def _achieved(self, known: Link, truth: Link, held: Design, precodes_sources: bool) -> Reals:
        method, plain = self._method, design_none(truth, held.streams)

        def ratio(used: Design) -> float:
            return _over(at_full_relay_power(truth, used.a1, used.a2, used.ar), plain)

        whole = ratio(method.refit(known, (held.a1, held.a2), held) if method.refits else held)
        if not (method.refits and precodes_sources):
            return np.array([whole, _NEVER, 1])
        self._relay_only = method.refit(known, (plain.a1, plain.a2), self._relay_only)
        return np.array([whole, ratio(self._relay_only), 1])


def _possible_truth(link: Link, correlation: Sequence[float], rng: np.random.Generator) -> Link:
    """A channel that has this correlation with each of the link's, and the same power."""
    channels = []
    for known, kept in zip((link.h1, link.h2, link.g1, link.g2), correlation, strict=True):
        if kept < 1:
            rest = math.sqrt((1 - kept**2) * np.vdot(known, known).real / known.size / 2)
            known = kept * known + rest * (rng.normal(size=(*known.shape, 2)) @ [1, 1j])
        channels.append(known)
    h1, h2, g1, g2 = channels
    return Link(h1, h2, g1, g2, link.power, link.noise) if min(correlation) < 1 else link


def _over(result: Design, baseline: Design) -> float:
    return float(result.total_mse.sum() / baseline.total_mse.sum())


def _median(values: Reals) -> Reals:
    """Along axis 0, in a tenth of `np.median`'s time."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def has_moved(old: Link, new: Link) -> bool:
    """Whether a channel differs by more than two estimates of it would, whatever its phases."""
    noises = new.noise[0, [2, 2, 0, 1]] / new.power[0, [0, 1, 2, 2]]
    for name, noise in zip(("h1", "h2", "g1", "g2"), noises, strict=True):
        before, after = getattr(old, name), getattr(new, name)
        power = (np.vdot(before, before) + np.vdot(after, after)).real / before.size
        change = power - 2 * abs((before.conj() * after).sum(axis=(1, 2))).sum() / before.size
        if change > _ESTIMATION_ERROR * noise + _QUANTISATION_ERROR * power / 2:
            return True
    return False


def choose_level(current: Level, results: Reals) -> Level:
    """Less precoding as soon as it seems no worse; more only once it has proved better.

    `results` is (comparisons, levels).
    """
    now, count = list(Level).index(current), len(results)
    excess = results - results[:, [now]]
    # A channel that jumps once spoils a comparison or two, which say nothing of those to come.
    usual = _median(excess)
    reach = _OUTLIER * _median(abs(excess - usual))
    excess = excess.clip(usual - reach, usual + reach)
    cost, scatter = excess.mean(axis=0), excess.std(axis=0, ddof=min(count - 1, 1))
    cost[:now] += (_FLATTERY + _SIGNIFICANCE / np.sqrt(count)) * scatter[:now]
    cost[now:] -= _FLATTERY * scatter[now:]
    first = 0 if count >= _LEAST_COMPARISONS else now
    return list(Level)[first + int(np.argmin(cost[first:]))]
