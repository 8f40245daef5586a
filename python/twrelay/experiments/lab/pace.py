"""Finds a speed of the air's clock at which the nodes' host keeps up."""

from typing import Any

SLOWEST = 0.01
_LEAST_ADAPTED = 0.05
_CUT, _RISE = 0.6, 1.1
_DRAIN_SECONDS = 1.0  # of the host's; a backlog causes trouble for a while after it stops growing
_CALM_SECONDS = 2.0


class Pace:
    def __init__(self, fastest: float) -> None:
        self._fastest = self._speed = fastest
        self._troubles = 0
        self._changed_at = self._troubled_at = 0.0

    def next_speed(self, status: dict[str, Any]) -> float:
        troubles = sum(node["late_bursts"] + node["overflows"] for node in status["nodes"].values())
        now, speed = status["wall_seconds"], self._speed
        if troubles > self._troubles:
            self._troubles, self._troubled_at = troubles, now
            if now - self._changed_at >= _DRAIN_SECONDS:
                speed = max(_CUT * speed, min(_LEAST_ADAPTED, self._fastest))
        elif now - max(self._changed_at, self._troubled_at) >= _CALM_SECONDS:
            speed = min(_RISE * speed, self._fastest)
        if speed != self._speed:
            self._speed, self._changed_at = speed, now
        return speed
