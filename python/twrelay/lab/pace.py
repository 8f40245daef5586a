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
        self._cut_at, self._calm_since = -_DRAIN_SECONDS, 0.0

    def next_speed(self, status: dict[str, Any]) -> float:
        troubles = sum(node["host_faults"] for node in status["nodes"].values())
        now = status["wall_seconds"]
        if troubles > self._troubles:
            self._troubles, self._calm_since = troubles, now
            if now - self._cut_at >= _DRAIN_SECONDS:
                self._cut_at = now
                self._speed = max(_CUT * self._speed, min(_LEAST_ADAPTED, self._fastest))
        elif now - self._calm_since >= _CALM_SECONDS:
            self._speed, self._calm_since = min(_RISE * self._speed, self._fastest), now
        return self._speed
