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


class Forecast:
    """`align(held, measured)` removes the common phase and delay, which change with every burst."""

    def __init__(
        self, align: Callable[[Matrices, Matrices], Matrices], predictor: Predictor | None
    ) -> None:
        self._align, self._predictor = align, predictor
        self._tracker = ChannelTracker(align)
        self._history: deque[Matrices] = deque(maxlen=_HISTORY)  # one a frame, in one phase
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
        before = self._history[-1]
        now = self._align(measured.matrix, before)
        self._history.extend(before + (now - before) * (step / frames) for step in range(1, frames))
        self._history.append(now)
        while self._bets and (age := measured.frame - self._bets[0].frame) >= 0:
            bet = self._bets.popleft()
            if age < len(self._history):
                self._score(bet, self._history[-1 - age], measured.variance)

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
        if not self._predictor or len(self._history) < _LEAST_HISTORY:
            return None
        if ahead > _FURTHEST:
            self._warn(f"a design acts over {_FURTHEST} frames after its CSI")
            return None
        latest, whole = self._history[-1], math.ceil(ahead)
        coming = [latest, *run_predictor(self._predictor, np.array(self._history), whole)]
        with np.errstate(all="ignore"):
            matrix = coming[whole] + (whole - ahead) * (coming[whole - 1] - coming[whole])
        if not 0 < (power := _power(matrix)) < math.inf:
            self._warn("the predictor gave zeros, or a power that is not finite")
            return None
        # Least squares shrinks what it cannot predict, and a design would take that for a low SNR.
        return matrix * math.sqrt(_power(latest) / power), coming[round(ahead)]

    def _warn(self, cause: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(f"{cause}, so the latest estimate takes the place of a prediction")

    def _score(self, bet: _Bet, truth: Matrices, variance: float) -> None:
        power = _power(truth) - variance

        def loss(matrix: Matrices, noise: float) -> float:
            """Without what the noise of the two estimates explains."""
            powers = power * (_power(matrix) - noise)
            shared = abs(complex(np.vdot(self._align(matrix, truth), truth))) / truth.size
            return min(1 - shared**2 / powers, 1.0) if 0 < powers < math.inf else 1.0

        # A quarter of the noise covers the scatter that it leaves.
        margin = variance / 4 / power if power > 0 else 1.0
        self._tracked_losses.append(loss(bet.tracked.matrix, bet.tracked.variance) - margin)
        if bet.predicted is not None:
            self._predicted_losses.append(loss(bet.predicted, 0) - margin)


def _power(matrix: Matrices) -> float:
    return float(np.vdot(matrix, matrix).real) / matrix.size


def _kept(loss: float) -> float:
    return math.sqrt(1 - loss) if loss > _STILL else 1.0
