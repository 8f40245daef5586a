"""The two ends of `--mcs auto`: the receiver asks for an MCS, and the sender follows."""

import numpy as np

from ...common.linalg import Reals
from ..coding.mcs import Mcs, first_mcs
from ..frame.payload import Grant
from .loss_model import COST_OF_A_LOSS, loss_model

_MEMORY, _LEAST_FRAMES = 12, 4  # that are averaged
_EARLY_CAUTION = 0.8  # on the SINR, until then
_DB_A_SURPRISE = 0.12  # for each packet that was lost beyond those foreseen
_MARGIN_DB = (-1.0, 8.0)
_SURPRISE = (-1.0, 3.0)  # packets a frame; a burst of interference says little of the next frames
_MARGIN_ROUND_TRIPS = 7  # in which it fades: a robust MCS loses nothing, so it could not unlearn
_OTHER_WAY_DB = 3.0  # by which the two directions seldom differ
_RETREAT_DB = 9.0
_NEW_CHANNEL_DB = 2.5  # by which the relay's advice has moved


class RateJudge:
    """Averages what each MCS would have lost, with a margin that real losses correct."""

    def __init__(self, table: tuple[Mcs, ...], round_trip: int = 14) -> None:
        self._table, self._model = table, loss_model(table, fitted=True)
        self._margin_kept = 1 - 1 / (_MARGIN_ROUND_TRIPS * round_trip)
        self.cost_of_a_loss = COST_OF_A_LOSS
        self.margin_db = 0.0
        self.sinr_db: float | None = None  # effective, less the margin
        self.request: Mcs | None = None
        self._chances = np.zeros(len(table))
        self._frames = 0
        self._precoding: object = None

    def observe(self, sinr: Reals, precoding: object, mcs: Mcs, sent: int, lost: int) -> None:
        """`sinr` is (streams, subcarriers). Another `precoding` voids what was averaged."""
        sinr = np.fmin(np.fmax(sinr, 0), 1e9) * 10 ** (-self.margin_db / 10)
        chances, sinr_db = self._model.arrival_chances(sinr), self._model.effective_db(sinr)
        if precoding != self._precoding:
            self._precoding, self._frames = precoding, 0
        self._frames = min(self._frames + 1, _MEMORY)
        self._chances += (chances - self._chances) / self._frames
        before = self.sinr_db or 0.0
        self.sinr_db = before + (sinr_db - before) / self._frames
        # The sender goes on for a round trip with what was given up, and how that fares is no news.
        if self.request and mcs.efficiency > self.request.efficiency:
            sent = lost = 0
        early = self._frames < _LEAST_FRAMES
        chances = self._model.arrival_chances(_EARLY_CAUTION * sinr) if early else self._chances
        self.request = self._table[self._model.best_mcs(chances, self.cost_of_a_loss)]

        # Against the average, which chose the MCS. This frame's own SINR may explain any loss.
        surprise = lost - sent * (1 - float(self._chances[self._table.index(mcs)]))
        surprise = min(max(surprise, _SURPRISE[0]), _SURPRISE[1])
        margin_db = self._margin_kept * self.margin_db + _DB_A_SURPRISE * surprise
        self.margin_db = min(max(margin_db, _MARGIN_DB[0]), _MARGIN_DB[1])


class RateFollower:
    """Takes the relay's advice until a request for the present precoder has come back.

    Before any advice, the other direction's SINR is the only hint.
    """

    def __init__(self, table: tuple[Mcs, ...]) -> None:
        self._table, self._model = table, loss_model(table, fitted=True)
        self._grant: Grant | None = None
        self._since = 0
        self._requested: Mcs | None = None
        self._unprecoded: Mcs | None = None  # what would work even without the first precoder

    def choose(self, frame: int, grant: Grant, received_db: float | None = None) -> Mcs:
        if (old := self._grant) is None or self._differs(grant, old):
            is_first = old is not None and old.advice is None and old.streams == grant.streams
            self._unprecoded = self._requested or self._guess(received_db) if is_first else None
            self._grant, self._since, self._requested = grant, frame, None
        if self._requested or grant.advice is None:
            return self._requested or self._guess(received_db)
        advised = self._table[grant.advice]
        return max(advised, self._unprecoded or advised, key=lambda mcs: mcs.efficiency)

    def receive(self, request: Mcs, measured_in: int) -> None:
        if measured_in >= self._since:
            self._requested = request
        elif self._unprecoded:
            self._unprecoded = request

    def safer(self, mcs: Mcs) -> Mcs:
        """For a sender that has lost packets and had none arrive."""
        return self._best_at(mcs.sinr_db_1_percent - _RETREAT_DB)

    def _guess(self, received_db: float | None) -> Mcs:
        if received_db is None:
            return first_mcs(self._table)
        return self._best_at(received_db - _OTHER_WAY_DB)

    def _best_at(self, sinr_db: float) -> Mcs:
        chances = self._model.arrival_chances(np.array(10 ** (sinr_db / 10)))
        return self._table[self._model.best_mcs(chances)]

    def _differs(self, new: Grant, old: Grant) -> bool:
        if new.advice is None or old.advice is None:
            return new != old
        now, before = (self._table[at].sinr_db_10_percent for at in (new.advice, old.advice))
        return new.streams != old.streams or abs(now - before) >= _NEW_CHANNEL_DB
