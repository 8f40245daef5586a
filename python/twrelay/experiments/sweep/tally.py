"""Means and spreads over channels, merged chunk by chunk in a fixed order."""

import math
from dataclasses import dataclass, field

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
    """What one curve did at one SNR on some channels."""

    simulated: Moments = field(default_factory=Moments)
    predicted: Moments = field(default_factory=Moments)
    ber: Moments = field(default_factory=Moments)
    bit_errors: int = 0
    bits: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.simulated + other.simulated,
            self.predicted + other.predicted,
            self.ber + other.ber,
            self.bit_errors + other.bit_errors,
            self.bits + other.bits,
        )


@dataclass
class Point:
    """Adds chunks in the order of their indices, so that rounding is the same on every run."""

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
