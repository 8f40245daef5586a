"""Results, merged chunk by chunk in a fixed order."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...common.linalg import Reals


@dataclass(frozen=True)
class Moments:
    count: int = 0
    mean: float = 0.0
    deviation: float = 0.0  # Σ (x − mean)²

    @staticmethod
    def of(values: Reals) -> "Moments":
        mean = math.fsum(values) / len(values)
        return Moments(len(values), mean, math.fsum(np.square(values - mean)))

    def __add__(self, other: "Moments") -> "Moments":
        count, step = self.count + other.count, other.mean - self.mean
        share = other.count / count
        deviation = self.deviation + other.deviation + step * step * self.count * share
        return Moments(count, self.mean + step * share, deviation)

    def interval(self) -> tuple[float, float] | tuple[None, None]:
        """Student's 95% interval for the mean of values that are never negative."""
        from scipy.special import stdtrit

        if self.count < 2 or self.mean == 0:
            return None, None
        error = math.sqrt(self.deviation / (self.count - 1) / self.count)
        half = float(stdtrit(self.count - 1, 0.975)) * error
        return max(self.mean - half, 0.0), self.mean + half


@dataclass(frozen=True)
class Tally:
    """What some chunks gave, by name. All of it is JSON's kinds, and `+` joins two."""

    moments: dict[str, Moments] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    kept: dict[str, list[Any]] = field(default_factory=dict)  # in the order of the chunks

    def __add__(self, other: "Tally") -> "Tally":
        def joined(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
            return ours | {
                k: ours[k] + value if k in ours else value for k, value in theirs.items()
            }

        return Tally(*map(joined, vars(self).values(), vars(other).values()))


@dataclass
class State:
    """How far a point has come. Chunks are added in their order, so rounding is always the same."""

    identity: dict[str, Any]
    code: str  # a digest of what computed it
    merged: int = 0  # chunks
    tally: Tally = field(default_factory=Tally)
    early: dict[int, Tally] = field(default_factory=dict)  # finished before an earlier chunk

    def has(self, chunk: int) -> bool:
        return chunk < self.merged or chunk in self.early

    def add(self, chunk: int, tally: Tally) -> None:
        self.early[chunk] = tally
        while self.merged in self.early:
            self.tally += self.early.pop(self.merged)
            self.merged += 1
