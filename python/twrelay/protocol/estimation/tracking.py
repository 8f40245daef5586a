"""Averages channel estimates over frames for as long as the channel holds still."""

import math
from collections.abc import Callable

from ...bindings import _csi
from ...common.linalg import Matrices
from ..frame.records import ChannelEstimate

_LONGEST_AVERAGE = 32  # frames
_SIGNIFICANCE = 4.0  # standard deviations by which a change must stand out of the noise
_NOISE_SIGNIFICANCE = 8.0  # the same for the noise power itself


class ChannelTracker:
    """A scalar Kalman filter whose process noise is read off each innovation.

    It follows a jump at once, and averages a static channel. `align(held, measured)` removes the
    common phase and delay between the two, which change with every burst.
    """

    def __init__(self, align: Callable[[Matrices, Matrices], Matrices]) -> None:
        self._align = align
        self.estimate: ChannelEstimate | None = None
        self._updates = 0

    def update(self, measured: ChannelEstimate) -> ChannelEstimate:
        held = self.estimate or measured
        low, high = sorted((held.noise, measured.noise))
        jumped = high > low * math.exp(_NOISE_SIGNIFICANCE / math.sqrt(measured.matrix.size))
        self._updates = 1 if jumped else self._updates + 1
        noise = held.noise + (measured.noise - held.noise) / min(self._updates, _LONGEST_AVERAGE)
        if self.estimate is None or measured.variance == 0:
            self.estimate = measured
            return measured

        matrix = self._align(held.matrix, measured.matrix)
        *_, surprise = _csi.compare(matrix, measured.matrix)
        variance = max(held.variance, measured.variance / _LONGEST_AVERAGE)
        expected = variance + measured.variance
        if surprise > expected * (1 + _SIGNIFICANCE / math.sqrt(matrix.size)):
            variance = surprise - measured.variance
        weight = variance / (variance + measured.variance)
        matrix = _csi.blend(matrix, measured.matrix, weight)
        self.estimate = ChannelEstimate(measured.frame, matrix, weight * measured.variance, noise)
        return self.estimate
