"""Judges how much of a design is still worth using when it takes effect.

When a report of G arrives, the relay at last knows the whole channel of an earlier frame. It works
out what each way of precoding would have achieved there, from the CSI that it had at the time.

On a fast channel one such verdict scatters by 20%, which is more than the ways differ, and it says
nothing of the frames to come. So the choice rests on many, and doubt counts against precoding.
"""

from collections import deque
from enum import Enum

import numpy as np

from ...common.linalg import Reals
from ...precoding.link import Link
from ...precoding.methods import design
from ...precoding.result import Design, at_full_relay_power

_FRAMES_BETWEEN = 5
_VERDICTS, _LEAST_VERDICTS = 12, 4  # that are remembered, and that can speak for more precoding
_SIGNIFICANCE = 2.0  # standard errors
_OUTLIER = 4.0  # median deviations
# Soundings precede the payload, so a verdict flatters a design by about this much of its scatter.
_FLATTERY = 0.25
_NEVER = 1e3  # the verdict on a way that the method does not have


class Use(Enum):
    """From the most precoding to the least."""

    ALL = "sources and relay"
    RELAY = "relay only"
    NOTHING = "none"


class FallbackPolicy:
    """Links and designs here are on the coarse grid of subcarriers."""

    def __init__(self, delay: int, depth: int) -> None:
        self._delay = delay
        self._links: deque[tuple[int, Link]] = deque(maxlen=depth)
        self._designs: deque[tuple[int, Design]] = deque(maxlen=depth)
        self._verdicts: deque[Reals] = deque(maxlen=_VERDICTS)
        self._relay_only: Design | None = None
        self._judged = -_FRAMES_BETWEEN
        self.use = Use.ALL

    def designed(self, first_frame: int, result: Design) -> None:
        self._designs.append((first_frame, result))

    def observe(self, frame: int, link: Link, g_frame: int, refits: bool) -> None:
        """`link` has this frame's H and `g_frame`'s G. `refits`: A_r can follow any sources."""
        self._links.append((frame, link))
        if abs(g_frame - self._judged) < _FRAMES_BETWEEN:
            return
        uplink = g_frame - self._delay
        known = [each for at, each in self._links if at <= uplink][-2:]
        held = [each for first, each in self._designs if first <= uplink]
        if len(known) < 2 or not self._designs:
            return
        self._judged = g_frame
        truth = Link(known[1].h1, known[1].h2, link.g1, link.g2, link.power, link.noise)
        used = held[-1] if held else self._designs[0][1]
        self._verdicts.append(self._compare(known[0], truth, used, refits))
        self.use = choose(self.use, np.array(self._verdicts))

    def _compare(self, known: Link, truth: Link, held: Design, refits: bool) -> Reals:
        """Total-MSE for each `Use`, over that of no precoding."""
        plain = design(truth, "none", held.streams)

        def achieved(used: Design) -> float:
            result = at_full_relay_power(truth, used.a1, used.a2, used.ar)
            return float(result.total_mse.mean() / plain.total_mse.mean())

        if not refits:
            return np.array([achieved(held), _NEVER, 1])
        joint = design(known, sources=(held.a1, held.a2), start=held)
        self._relay_only = design(known, sources=(plain.a1, plain.a2), start=self._relay_only)
        return np.array([achieved(joint), achieved(self._relay_only), 1])


def choose(current: Use, verdicts: Reals) -> Use:
    """Less precoding as soon as it seems no worse; more only once it has proved better."""
    now, count = list(Use).index(current), len(verdicts)
    excess = verdicts - verdicts[:, [now]]
    # A channel that jumps once spoils a verdict or two, which say nothing of those to come.
    usual = np.median(excess, axis=0)
    reach = _OUTLIER * np.median(abs(excess - usual), axis=0)
    excess = excess.clip(usual - reach, usual + reach)
    cost, scatter = excess.mean(axis=0), excess.std(axis=0, ddof=min(count - 1, 1))
    cost[:now] += (_FLATTERY + _SIGNIFICANCE / np.sqrt(count)) * scatter[:now]
    cost[now:] -= _FLATTERY * scatter[now:]
    first = 0 if count >= _LEAST_VERDICTS else now
    return list(Use)[first + int(np.argmin(cost[first:]))]
