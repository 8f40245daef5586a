"""The two ends of `--mcs auto`: the receiver asks for an MCS, and the sender follows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Reals
from ..coding.mcs import Mcs, first_mcs
from ..frame.payload import Grant
from .calibration import Calibration
from .host_load import is_quick
from .loss_model import HEADROOMS_DB, SLICES, Burst, headroom_places, loss_model
from .reception import Reception

_MEMORY = 100  # looks, so two seconds or more
_LOOK_SECONDS = 0.02  # from one burst that it looks at to the next, if frames are shorter
_QUIET_LOOKS, _QUIET_THINNING = 8, 4  # after so many without a loss, it takes one in so many
_FEW_BURSTS, _EARLY_CAUTION_DB = 4, 1.0
_FEW_FADES = 16  # bursts
_RESTLESS_DB = 0.6  # of scatter
_MOST_LOST_DB = 6.0
_OTHER_WAY_DB = 3.0  # by which the two directions seldom differ
_RETREAT_DB = 9.0
_LEAST_GAIN_DB, _MOST_GAIN_DB = 4.0, 11.0  # of half as many streams, on a restless channel
_NEW_CHANNEL_DB = 2.5  # by which the relay's advice has moved


def _efficiency(mcs: Mcs) -> float:
    return mcs.efficiency


class RateJudge:
    """Asks for the scheme that would have carried the most in the recent bursts.

    The loss model gives the headroom that each scheme's packets would have had, and the packets
    that were really sent tell what a headroom is worth. To save time, it looks at only some of the
    bursts if they are short, or if the channel is still and loses nothing.
    """

    def __init__(
        self, table: tuple[Mcs, ...], round_trip: int = 14, frame_seconds: float = 0.02
    ) -> None:
        self._table, self._model = table, loss_model(table, fitted=True)
        self._stride = max(round(_LOOK_SECONDS / frame_seconds), 1)
        self._round_trip = round_trip
        self._is_quick = np.array([is_quick(mcs) for mcs in table])
        self._reception = Reception(table, _MEMORY, math.ceil(round_trip / self._stride))
        self._calibration = Calibration(self._model, round_trip)
        self._skipped = self._without_loss = 0
        self._streams = 0
        self._precoding: object = None
        self.shuns_delay = False  # see `LossModel.merits`
        self.margin_db = 0.0  # that its requests leave unused; see `HostLoad`
        self.sinr_db: float | None = None  # of a still channel that would carry as much
        self.request: Mcs | None = None

    @property
    def restless(self) -> bool:
        """The SINR changes too much in a round trip for any prediction of it to hold."""
        return self._reception.scatter.db > _RESTLESS_DB

    def observe(
        self, sinr: NDArray[Any], precoding: object, mcs: Mcs, arrived: Sequence[bool], packets: int
    ) -> None:
        """`sinr` is (streams, symbols, subcarriers). Another `precoding` voids what was averaged.

        `arrived` is the fate of the first of the `packets` that the burst has room for.
        """
        if len(sinr) != self._streams:
            self._calibration = Calibration(self._model, self._round_trip)
        # On a restless channel, many bursts of other precoders tell more than a few of these.
        averaged = self.restless and self._reception.bursts >= _FEW_FADES
        if len(sinr) != self._streams or (precoding != self._precoding and not averaged):
            self._reception.forget()
        self._streams, self._precoding = len(sinr), precoding
        self._skipped += 1
        self._without_loss = self._without_loss + 1 if all(arrived) else 0
        thinning = _QUIET_THINNING if self._is_quiet() else 1
        if self._reception.bursts < _FEW_BURSTS or self._skipped >= thinning * self._stride:
            self._calibration.age(self._skipped)
            self._skipped = 0
            self._reception.add(burst := self._model.burst(sinr), mcs.bits_per_symbol, thinning)
            self._calibrate(burst, mcs, arrived, packets)
            self._decide()

    def _is_quiet(self) -> bool:
        calm = min(self._reception.bursts, self._without_loss // self._stride)
        return calm >= _QUIET_LOOKS and not self.restless

    def _calibrate(self, burst: Burst, mcs: Mcs, arrived: Sequence[bool], packets: int) -> None:
        middles = (2 * np.arange(len(arrived)) + 1) * SLICES // (2 * max(packets, 1))
        scheme = self._table.index(mcs)
        self._calibration.learn(scheme, burst.headrooms[scheme, middles], np.array(arrived, bool))

    def _decide(self) -> None:
        curves = self._calibration.chances()
        chances = wary = self._reception.mean(curves)
        if caution_db := self._caution_db() + self.margin_db:
            wary = self._reception.mean(curves[:, headroom_places(HEADROOMS_DB - caution_db)])
        if self.margin_db:
            wary = wary * self._is_quick
        self.request = self._table[self._model.best_mcs(wary, self.shuns_delay)]
        self.sinr_db = self._flat_db(chances)

    def _caution_db(self) -> float:
        """The first few bursts have not shown the worst."""
        count = self._reception.bursts
        caution_db = _EARLY_CAUTION_DB if count < _FEW_BURSTS else 0.0
        if self.restless and count < _FEW_FADES:
            return max(caution_db, self._reception.scatter.db / math.sqrt(count))
        return caution_db

    def _flat_db(self, chances: Reals) -> float:
        """What the best scheme gets, but too little for a faster one; less what fades cost.

        On a still channel the losses are erasures. They do not count, since the relay would answer
        with fewer streams, which lose the same share.
        """
        model, best = self._model, self._model.best_mcs(chances)
        level_db = model.cliffs_db[best] + self._reception.headroom_db(best)
        if not self.restless:
            return float(min(level_db, model.faster_db[best]))
        if best < len(self._table) - 1:
            level_db = min(level_db, model.cliffs_db[best])
        whole, merit = self._table[best].efficiency, model.merits(chances)[best]
        lost_db = 10 * math.log10((2**whole - 1) / (2**merit - 1 + 1e-9))
        return float(level_db - min(lost_db, _MOST_LOST_DB))


class RateFollower:
    """Takes the relay's advice until a request for the present precoder has come back.

    Before any advice, the other direction's SINR is the only hint. On a `restless` channel, advice
    is stale when it comes, so it counts only for another number of streams.
    """

    def __init__(self, table: tuple[Mcs, ...]) -> None:
        self._table, self._model = table, loss_model(table, fitted=True)
        self._streams = self._streams_since = 0
        self._advice: int | None = None  # at its last large change
        self._advice_since = 0
        self._has_risen = False  # in that change, with the same streams
        self._request: Mcs | None = None  # the latest for this many streams
        self._is_current = False  # it was measured since that change
        self._converted: Mcs | None = None  # from what was known for the number before

    def choose(
        self,
        frame: int,
        grant: Grant,
        received_db: float | None = None,
        *,
        restless: bool = False,
        retreats: bool = False,
    ) -> Mcs:
        """`retreats` says that what is known of the channel may be far too good."""
        self._follow(frame, grant, received_db)
        if restless and self._request:
            return self._request
        mcs = self._choose(grant.advice, received_db, restless)
        return self._best_at(mcs.sinr_db_1_percent - _RETREAT_DB) if retreats else mcs

    def receive(self, request: Mcs, measured_in: int) -> None:
        if measured_in >= self._streams_since:
            self._request, self._is_current = request, measured_in >= self._advice_since

    def _follow(self, frame: int, grant: Grant, received_db: float | None) -> None:
        if grant.streams != self._streams:
            if self._streams:
                known = self._request or self._converted or self._guess(received_db)
                self._converted = self._convert(known, self._streams / grant.streams)
            self._streams_since, self._request, self._has_risen = frame, None, False
        elif abs(change_db := self._change_db(grant.advice)) >= _NEW_CHANNEL_DB:
            self._has_risen = change_db > 0
        else:
            return
        self._streams, self._advice = grant.streams, grant.advice
        self._advice_since, self._is_current = frame, False

    def _choose(self, advice: int | None, received_db: float | None, restless: bool) -> Mcs:
        if self._is_current or advice is None or (restless and not self._converted):
            return self._request or self._guess(received_db)
        advised = self._table[max(advice, self._advice or 0)]
        if restless:
            return min(advised, self._converted or advised, key=_efficiency)
        if self._has_risen:  # advice is cautious, and a better channel is no reason to slow down
            return max(advised, self._request or self._guess(received_db), key=_efficiency)
        return min(advised, self._request or advised, key=_efficiency)

    def _guess(self, received_db: float | None) -> Mcs:
        if received_db is None:
            return first_mcs(self._table)
        return self._best_at(min(received_db, self._model.most_useful_db) - _OTHER_WAY_DB)

    def _best_at(self, sinr_db: float) -> Mcs:
        return self._table[self._model.best_at(sinr_db)]

    def _convert(self, known: Mcs, ratio: float) -> Mcs:
        """The most that a `known` scheme promises, for streams that are fewer by this `ratio`."""
        gain_db = (_MOST_GAIN_DB if ratio > 1 else _LEAST_GAIN_DB) * math.log2(ratio)
        return self._best_at(self._model.cliffs_db[self._table.index(known)] + gain_db)

    def _change_db(self, advice: int | None) -> float:
        """The first precoder can only help."""
        if advice is None or self._advice is None:
            return 0.0 if advice == self._advice else math.inf
        return float(self._model.cliffs_db[advice] - self._model.cliffs_db[self._advice])
