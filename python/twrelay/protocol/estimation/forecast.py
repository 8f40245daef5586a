"""A channel as it will be when a design acts on it, and how far that can be trusted.

There are two answers: the tracked estimate, which averages a still channel, and the predictor's.
Each is kept until the frame that it was for has been measured, and is then scored. The one that has
lately been the better is given. So a poor predictor does no harm, and a still channel costs no
prediction.
"""

import math
from collections import deque
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import numpy as np

from ...bindings import _csi
from ...common.linalg import Matrices
from ...common.notices import log
from ..frame.records import ChannelEstimate
from ..frame.tagged import changed
from .prediction import Predictor, run_predictor
from .tracking import ChannelTracker

_HISTORY, _LEAST_HISTORY = 40, 4  # frames
_FURTHEST = 64  # frames ahead that a predictor is asked for
_SCORES, _LEAST_SCORES = 21, 3  # their median counts, so that one jump of the channel does not
_SCORED_IN_FLIGHT = 8
_STILL = 3e-3  # of the channel's power: a design loses next to nothing by such an error


class _Bet(NamedTuple):
    frame: int
    tracked: ChannelEstimate
    predicted: Matrices | None


class _History:
    """The latest channels as one array, `frames`, which is seldom copied and never overwritten."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.frames = self._store = np.zeros(0, complex)
        self._end = 0

    def append(self, matrix: Matrices) -> None:
        if self._end == len(self._store):
            self._store = np.empty((2 * _HISTORY, *matrix.shape), complex)
            if self._end:
                self._end = len(self.frames)
                self._store[: self._end] = self.frames
        self._store[self._end] = matrix
        self._end += 1
        self.frames = self._store[max(self._end - _HISTORY, 0) : self._end]


class Forecast:
    """`align(held, measured)` removes the common phase and delay, which change with every burst."""

    def __init__(
        self, align: Callable[[Matrices, Matrices], Matrices], predictor: Predictor | None
    ) -> None:
        self._align, self._predictor = align, predictor
        self._tracker = ChannelTracker(align)
        self._history = _History()  # one a frame, in one phase
        self._bets: deque[_Bet] = deque(maxlen=4 * _SCORED_IN_FLIGHT)
        # The share of the channel's power that each answer missed.
        self._tracked_losses: deque[float] = deque(maxlen=_SCORES)
        self._predicted_losses: deque[float] = deque(maxlen=_SCORES)
        self._has_warned = False

    @property
    def latest(self) -> ChannelEstimate | None:
        return self._tracker.estimate

    def update(self, measured: ChannelEstimate) -> None:
        held = self._tracker.estimate
        self._tracker.update(measured)
        frames = measured.frame - held.frame if held else 0
        if not 0 < frames <= _HISTORY:
            self._history.clear()
            self._bets.clear()
            self._history.append(measured.matrix)
            return
        before = self._history.frames[-1]
        now = self._align(measured.matrix, before)
        for step in range(1, frames):
            self._history.append(_csi.blend(before, now, step / frames))
        self._history.append(now)
        while self._bets and (age := measured.frame - self._bets[0].frame) >= 0:
            bet = self._bets.popleft()
            if age < len(self._history.frames):
                self._score(bet, self._history.frames[-1 - age], measured.variance)

    def at(self, frame: float) -> ChannelEstimate | None:
        """For a moment that is counted in frames, from sounding to sounding.

        The result's `frame` is that of the last measurement. None before the first.
        """
        if not (tracked := self._tracker.estimate):
            return None
        ahead = frame - tracked.frame
        if ahead < 0.5:
            return changed(tracked, correlation=1.0)
        loss = median(self._tracked_losses or [0.0])
        predicted = None
        if loss > _STILL:
            predicted = self._predict(ahead)
        else:
            self._predicted_losses.clear()
        scored = tracked.frame + round(ahead)
        if not self._bets or scored - self._bets[-1].frame >= round(
            ahead / _SCORED_IN_FLIGHT + 0.01
        ):
            self._bets.append(_Bet(scored, tracked, None if predicted is None else predicted[1]))
        is_proved = len(self._predicted_losses) >= _LEAST_SCORES
        if predicted and is_proved and (less := median(self._predicted_losses)) < loss:
            return changed(tracked, matrix=predicted[0], correlation=_kept(less), predicted=True)
        return changed(tracked, correlation=_kept(loss))

    def _predict(self, ahead: float) -> tuple[Matrices, Matrices] | None:
        """For that moment, and for the whole frame that is nearest to it."""
        if not self._predictor or len(self._history.frames) < _LEAST_HISTORY:
            return None
        if ahead > _FURTHEST:
            self._warn(f"a design acts over {_FURTHEST} frames after its CSI")
            return None
        history, whole = self._history.frames, math.ceil(ahead)
        latest, coming = history[-1], run_predictor(self._predictor, history.copy(), whole)
        last, before = coming[-1], coming[-2] if whole > 1 else latest
        matrix = _csi.blend(last, before, whole - ahead)
        power, usual, _, _ = _csi.compare(matrix, latest)
        if not 0 < power < math.inf:
            self._warn("the predictor gave zeros, or a power that is not finite")
            return None
        # Least squares shrinks what it cannot predict, and a design would take that for a low SNR.
        return matrix * math.sqrt(usual / power), (last if round(ahead) == whole else before).copy()

    def _warn(self, cause: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(f"{cause}, so the latest estimate takes the place of a prediction")

    def _score(self, bet: _Bet, truth: Matrices, variance: float) -> None:
        self._tracked_losses.append(
            self._loss(bet.tracked.matrix, bet.tracked.variance, truth, variance)
        )
        if bet.predicted is not None:
            self._predicted_losses.append(self._loss(bet.predicted, 0, truth, variance))

    def _loss(self, matrix: Matrices, noise: float, truth: Matrices, variance: float) -> float:
        """Without what the `noise` of the one and the `variance` of the other explain."""
        own, power, shared, _ = _csi.compare(self._align(matrix, truth), truth)
        power -= variance
        powers = power * (own - noise)
        loss = min(1 - shared**2 / powers, 1.0) if 0 < powers < math.inf else 1.0
        # A quarter of the noise covers the scatter that it leaves.
        return loss - (variance / 4 / power if power > 0 else 1.0)


def _kept(loss: float) -> float:
    return math.sqrt(1 - loss) if loss > _STILL else 1.0
