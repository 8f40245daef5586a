"""Judges how much of a design is still worth using when it takes effect.

When a report of G arrives, the relay at last knows the whole channel of an earlier frame. It works
out what each way of precoding would have achieved there, from the CSI that it had at the time.
"""

from collections import deque
from enum import Enum

import numpy as np

from ....precoding.linalg import Reals
from ....precoding.link import Link
from ....precoding.methods import design
from ....precoding.result import Design, at_full_relay_power

_MEMORY = 0.7  # the weight of the earlier verdicts
_FRAMES_BETWEEN = 3
_MARGINS = (1.0, 1.03, 0.96)  # a simpler way is preferred unless the design clearly pays


class Use(Enum):
    ALL = "sources and relay"
    RELAY = "relay only"
    NOTHING = "none"


class Hindsight:
    """Links and designs here are on the coarse grid of subcarriers."""

    def __init__(self, delay: int, depth: int) -> None:
        self._delay = delay
        self._links: deque[tuple[int, Link]] = deque(maxlen=depth)
        self._designs: deque[tuple[int, Design]] = deque(maxlen=depth)
        self._ratios: Reals | None = None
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
        ratios = self._compare(known[0], truth, held[-1] if held else self._designs[0][1], refits)
        if self._ratios is not None:
            ratios = _MEMORY * self._ratios + (1 - _MEMORY) * ratios
        self._ratios = ratios
        self.use = list(Use)[int(np.argmin(ratios * _MARGINS))]

    def _compare(self, known: Link, truth: Link, held: Design, refits: bool) -> Reals:
        """Total-MSE for each `Use`, over that of no precoding."""
        plain = design(truth, "none", held.streams)

        def achieved(used: Design) -> float:
            result = at_full_relay_power(truth, used.a1, used.a2, used.ar)
            return float(result.total_mse.mean() / plain.total_mse.mean())

        if not refits:
            return np.array([achieved(held), 1, 1])
        joint = design(known, sources=(held.a1, held.a2), start=held)
        self._relay_only = design(known, sources=(plain.a1, plain.a2), start=self._relay_only)
        return np.array([achieved(joint), achieved(self._relay_only), 1])
