"""How many streams each source should send, and at which MCS it should begin."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from ...precoding.result import Design
from ..frame.precoder_code import has_equal_beams
from ..transport.loss_model import LossModel
from ..transport.scatter import Scatter
from .choice import Pair
from .shortfall import Shortfall

_WORTH_A_CHANGE, _WORTH_A_TRIAL = 0.06, 0.1  # in the logarithm of the product of the two rates
_NO_RATE = 0.02  # bits a cell
_SURPRISE_DB = 2.5
_MOVING_DB = 1.0  # of scatter
_CAUTION_DB_A_FRAME, _MOST_CAUTION_DB = 0.08, 2.0

Levels = dict[int, float]  # the flat SINR in dB, by sender, for those that have a stream


class StreamChoice:
    """Predicts from the CSI, corrected by what the sources say that they really receive."""

    def __init__(self, most: Pair, round_trip: int, model: LossModel) -> None:
        self._model = model
        # Advice that is too high loses everything for a round trip; too low, only a part.
        self._caution_db = min(_CAUTION_DB_A_FRAME * round_trip, _MOST_CAUTION_DB)
        self.streams = self._most = most
        self._shortfalls = [Shortfall(round_trip, model.most_useful_db) for _ in most]  # by sender
        self._assumed_db = [each.loss_db for each in self._shortfalls]
        # A report is of the frame half a round trip before, and a design for the frame after.
        self._expected: deque[tuple[Pair, Levels]] = deque(maxlen=round_trip // 2 + 2)
        self._scatter = Scatter(round_trip)

    def choose(
        self, design: Callable[[Pair], Design], rotation_free: bool, adaptive: tuple[bool, ...]
    ) -> None:
        """Climbs from the present counts. A source that is not `adaptive` sends its most.

        `design` may raise ValueError for counts that its method does not offer.
        """
        self._assumed_db = [each.loss_db for each in self._shortfalls]
        allowed = [
            range(min(most, 1) if free else most, most + 1)
            for most, free in zip(self._most, adaptive, strict=True)
        ]
        self.streams = best = (
            max(self.streams[0], allowed[0][0]),
            max(self.streams[1], allowed[1][0]),
        )
        if len(allowed[0]) == len(allowed[1]) == 1:
            return
        bonus = _WORTH_A_TRIAL if self._is_moving else _WORTH_A_CHANGE
        worth = {best: self._worth(design, rotation_free, best) + bonus}
        while fresh := [each for each in _around(best, allowed) if each not in worth]:
            worth |= {each: self._worth(design, rotation_free, each) for each in fresh}
            best = max(worth, key=worth.__getitem__)
        self.streams = best

    def advise(self, result: Design, rotation_free: bool) -> list[int]:
        """The index of each source's MCS under this design."""
        real = self._real(result.streams, self._levels(result, rotation_free))
        return [
            self._model.best_at(real[sender] - self._caution_db) if sender in real else 0
            for sender in range(2)
        ]

    def expect(self, in_force: Design) -> None:
        """Is told in each frame what the matrices in force should give."""
        if self._expected and self._expected[-1][0] != in_force.streams:
            self._expected.clear()
            self._scatter.restart()
        levels = self._levels(in_force, rotation_free=False)
        self._expected.append((in_force.streams, levels))
        self._scatter.add(*levels.values())

    def correct(self, received_db: tuple[float | None, ...]) -> bool:
        """`received_db` is the flat SINR that each source measures of its partner.

        True if the sources have by now reported what may change the last choice.
        """
        if len(self._expected) != self._expected.maxlen:
            return False  # the reports are still of other matrices
        streams, levels = self._expected[0]
        for sender, expected_db in levels.items():
            if (measured_db := received_db[1 - sender]) is not None:
                shortfall = self._shortfalls[sender]
                shortfall.learn(streams[sender], expected_db, measured_db, self._is_moving)
        pairs = zip(self._shortfalls, self._assumed_db, strict=True)
        return any(abs(each.loss_db - assumed) > _SURPRISE_DB for each, assumed in pairs)

    @property
    def _is_moving(self) -> bool:
        return self._scatter.db > _MOVING_DB

    def _levels(self, result: Design, rotation_free: bool) -> Levels:
        """The short feedback evens streams out."""
        levels = {}
        for sender, (a, mse) in enumerate(((result.a1, result.mse2), (result.a2, result.mse1))):
            if mse.size:
                errors = mse.mean(axis=-1) if rotation_free and not has_equal_beams(a) else mse
                levels[sender] = self._model.flat_db(1 / np.maximum(errors, 1e-9) - 1)
        return levels

    def _real(self, streams: Pair, levels: Levels) -> Levels:
        return {
            sender: self._shortfalls[sender].real_db(streams[sender], level_db, self._is_moving)
            for sender, level_db in levels.items()
        }

    def _worth(self, design: Callable[[Pair], Design], rotation_free: bool, streams: Pair) -> float:
        """Logarithms keep one direction from starving the other. If nothing arrives, fewer win."""
        try:
            levels = self._levels(design(streams), rotation_free)
        except ValueError:
            return -math.inf
        for sender, level_db in levels.items():
            self._shortfalls[sender].note_prediction(streams[sender], level_db)
        return sum(
            math.log(streams[sender] * self._model.rate_at(level_db) + _NO_RATE / streams[sender])
            for sender, level_db in self._real(streams, levels).items()
        )


def _around(streams: Pair, allowed: list[range]) -> Iterator[Pair]:
    first, second = ([d for d in allowed[i] if abs(d - streams[i]) <= 1] for i in range(2))
    return product(first, second)
