"""How many streams each source should send, and at which MCS it should begin."""

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from ...common.linalg import Reals
from ...precoding.result import Design
from ..frame.precoder_code import has_equal_beams
from ..transport.loss_model import LossModel
from .choice import Pair

_WORTH_A_CHANGE = 0.06  # in the logarithm of the product of the two rates
_NO_RATE = 0.02  # bits a cell
_USUAL_SHORTFALL_DB, _MOST_SHORTFALL_DB = 0.5, 12.0
_SHORTFALL_GAIN = 0.1
_CAUTION_DB_A_FRAME, _MOST_CAUTION_DB = 0.08, 4.0


class StreamChoice:
    """Predicts from the CSI, corrected by what the sources say that they really receive."""

    def __init__(self, most: Pair, round_trip: int, model: LossModel) -> None:
        self._model = model
        # Advice that is too high loses everything for a round trip; too low, only a part.
        self._caution = 10 ** (-min(_CAUTION_DB_A_FRAME * round_trip, _MOST_CAUTION_DB) / 10)
        self.streams = self._most = most
        self._shortfall_db = [_USUAL_SHORTFALL_DB] * 2  # for each sender
        self._expected_db: list[float | None] = [None, None]

    def choose(
        self, design: Callable[[Pair], Design], rotation_free: bool, adaptive: tuple[bool, ...]
    ) -> None:
        """Climbs from the present counts. A source that is not `adaptive` sends its most.

        `design` may raise ValueError for counts that its method does not offer.
        """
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
        worth = {best: self._worth(design, rotation_free, best) + _WORTH_A_CHANGE}
        while fresh := [each for each in _around(best, allowed) if each not in worth]:
            worth |= {each: self._worth(design, rotation_free, each) for each in fresh}
            best = max(worth, key=worth.__getitem__)
        self.streams = best

    def advise(self, result: Design, rotation_free: bool) -> list[int]:
        """The index of each source's MCS under this design. `correct` is then about it."""
        sinrs = _sinrs(result, rotation_free)
        self._expected_db = [
            self._model.effective_db(sinr) if sinr.size else None for sinr in sinrs
        ]
        return [
            self._model.best_mcs(self._chances(i, self._caution * sinr)) if sinr.size else 0
            for i, sinr in enumerate(sinrs)
        ]

    def correct(self, received_db: tuple[float | None, ...]) -> None:
        """`received_db` is the effective SINR that each source measures of its partner."""
        for sender, expected in enumerate(self._expected_db):
            if expected is not None and (measured := received_db[1 - sender]) is not None:
                shortfall = min(max(expected - measured, 0), _MOST_SHORTFALL_DB)
                self._shortfall_db[sender] += _SHORTFALL_GAIN * (
                    shortfall - self._shortfall_db[sender]
                )

    def _chances(self, sender: int, sinr: Reals) -> Reals:
        return self._model.arrival_chances(sinr * 10 ** (-self._shortfall_db[sender] / 10))

    def _worth(self, design: Callable[[Pair], Design], rotation_free: bool, streams: Pair) -> float:
        """Logarithms keep one direction from starving the other. If nothing arrives, fewer win."""
        try:
            sinrs = _sinrs(design(streams), rotation_free)
        except ValueError:
            return -math.inf
        return sum(
            math.log(
                count * self._model.merits(self._chances(sender, sinr)).max() + _NO_RATE / count
            )
            for sender, (count, sinr) in enumerate(zip(streams, sinrs, strict=True))
            if count
        )


def _around(streams: Pair, allowed: list[range]) -> Iterator[Pair]:
    first, second = ([d for d in allowed[i] if abs(d - streams[i]) <= 1] for i in range(2))
    return product(first, second)


def _sinrs(result: Design, rotation_free: bool) -> list[Reals]:
    """Of what source 1 sends, then of what source 2 sends. The short feedback evens streams out."""
    errors = (
        mse.mean(axis=-1) if rotation_free and not has_equal_beams(precoder) else mse
        for precoder, mse in ((result.a1, result.mse2), (result.a2, result.mse1))
    )
    return [np.maximum(1 / np.maximum(mse, 1e-9) - 1, 0) for mse in errors]
