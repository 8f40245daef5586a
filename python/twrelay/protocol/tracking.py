"""Averages channel estimates over frames for as long as the channel holds still."""

import numpy as np

from .records import ChannelEstimate

_LONGEST_AVERAGE = 32  # frames
_SIGNIFICANCE = 4.0  # standard deviations by which a change must stand out of the noise


class ChannelTracker:
    """A scalar Kalman filter whose process noise is read off each innovation.

    It follows a jump at once, and averages a static channel.
    """

    def __init__(self) -> None:
        self.estimate: ChannelEstimate | None = None
        self._updates = 0

    def update(self, measured: ChannelEstimate) -> ChannelEstimate:
        self._updates += 1
        held = self.estimate or measured
        noise = held.noise + (measured.noise - held.noise) / min(self._updates, _LONGEST_AVERAGE)
        if self.estimate is None or measured.variance == 0:
            self.estimate = measured
            return measured

        innovation = measured.matrix - held.matrix
        surprise = float(np.vdot(innovation, innovation).real) / innovation.size
        variance = max(held.variance, measured.variance / _LONGEST_AVERAGE)
        expected = variance + measured.variance
        if surprise > expected * (1 + _SIGNIFICANCE / np.sqrt(innovation.size)):
            variance = surprise - measured.variance
        weight = variance / (variance + measured.variance)
        self.estimate = ChannelEstimate(
            measured.frame, held.matrix + weight * innovation, weight * measured.variance, noise
        )
        return self.estimate
