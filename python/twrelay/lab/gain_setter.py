"""Changes a USRP's gains while that side of it is idle.

A B210 cannot time a gain, so the host does: a thread watches the radio's clock. If it wakes too
late, it waits for the same moment of the next frame.
"""

import math
import threading
import time
from typing import Any

from ..protocol.phy.ofdm.gain_control import GainChange, Origin

_EARLIEST, _LATEST = 0.35, 0.8  # of the idle time, between which a change begins
_MOST_SLIPS = 3  # frames, after which it is made anyway
_FURTHEST_SECONDS = 30.0  # a change that lies further ahead is of a clock that was since set
_PATIENCE_SECONDS = 60.0  # of the host's, for a clock that stands still
_NAP_SECONDS = 0.2e-3, 0.05


def seconds_since(origin: Origin, block: Any) -> float:
    """By the radio's clock."""
    now = block.get_time_now()
    return float(now.get_full_secs() - origin[0] + now.get_frac_secs() - origin[1])


class GainSetter:
    """`blocks` and `gains` are by side. The channels keep the differences that they have."""

    def __init__(self, blocks: dict[str, Any], gains: dict[str, tuple[float, ...]]) -> None:
        self._blocks = blocks
        self._offsets = {side: [each - max(own) for each in own] for side, own in gains.items()}
        self._latest: dict[str, GainChange] = {}
        self._guard = threading.Lock()
        self.mistimed = 0  # changes that may have met a burst

    def __call__(self, change: GainChange) -> None:
        threading.Thread(target=self._make, args=(change,), daemon=True).start()

    def _make(self, change: GainChange) -> None:
        block = self._blocks[change.side]
        try:
            began = self._await_idle(change, block)
            with self._guard:
                latest = self._latest.get(change.side)
                if latest and latest.origin == change.origin and latest.start > change.start:
                    return
                self._latest[change.side] = change
                for channel, offset in enumerate(self._offsets[change.side]):
                    block.set_gain(change.decibels + offset, channel)
                ended = seconds_since(change.origin, block)
                opened = began - (began - change.start) % change.period
                self.mistimed += 0 < change.end - change.start < ended - opened
            change.made = began, ended
        except Exception as cause:
            change.failure = cause

    def _await_idle(self, change: GainChange, block: Any) -> float:
        idle, give_up = change.end - change.start, time.monotonic() + _PATIENCE_SECONDS
        first, slips, frame = change.start + _EARLIEST * idle, 0, 0
        while time.monotonic() < give_up:
            now = seconds_since(change.origin, block)
            late = now - first - frame * change.period
            if late >= 0:
                if not idle or late % change.period <= (_LATEST - _EARLIEST) * idle:
                    break
                if (slips := slips + 1) > _MOST_SLIPS:
                    break
                frame += math.floor(late / change.period) + 1
            elif late < -_FURTHEST_SECONDS:
                break
            else:
                time.sleep(min(max(-0.75 * late, _NAP_SECONDS[0]), _NAP_SECONDS[1]))
        return now
