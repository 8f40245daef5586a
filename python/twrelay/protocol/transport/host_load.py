"""Trades some of the rate for CPU time while a source's host cannot keep up with its radio.

Near a scheme's threshold the LDPC decoder needs many iterations, and the channel fit many rounds.
So a source whose frames queue up asks for a more robust scheme. That costs it a part of its
goodput; late bursts would cost the link most of it.
"""

from ..coding.mcs import Mcs
from ..coding.modulation import QPSK

_STEP_DB, _MOST_MARGIN_DB = 1.0, 2.0
_QUEUED_FRAMES = 1.5  # one frame in the pipeline is no queue
_SHARE_OF_ALLOWANCE = 0.4
_PATIENCE_SECONDS = 0.2  # a shorter queue is a hiccup, which no scheme would have prevented
_CALM_SECONDS, _LONGEST_CALM_SECONDS = 5.0, 80.0


def is_quick(mcs: Mcs) -> bool:
    """QAM at a low code rate is not: a smaller constellation carries nearly as much, in far fewer
    coded bits and checks."""
    return mcs.bits_per_symbol <= QPSK or mcs.efficiency > 0.65 * mcs.bits_per_symbol


class HostLoad:
    """`margin_db` is what the choice of the MCS should leave unused.

    It rises by a step while frames stay queued, once the last step has had a `round_trip` of frames
    to act. It falls by one after a calm spell, which doubles each time that this proves too early.
    `allowance` is the frames that a host may take over its answer.
    """

    def __init__(self, frame_seconds: float, allowance: int, round_trip: int) -> None:
        self._longest_lag = frame_seconds * max(_QUEUED_FRAMES, _SHARE_OF_ALLOWANCE * allowance)
        self._settling = frame_seconds * round_trip + _PATIENCE_SECONDS
        self._calm_seconds = _CALM_SECONDS
        self._rises_at, self._falls_at = _PATIENCE_SECONDS, 0.0
        self._has_fallen = False
        self.margin_db = 0.0

    def observe(self, now: float, lag: float) -> float:
        """At `now`, a frame is answered that arrived `lag` before; both in the radio's seconds."""
        if lag <= self._longest_lag:
            self._rises_at = max(self._rises_at, now + _PATIENCE_SECONDS)
            if self.margin_db and now >= self._falls_at:
                self.margin_db -= _STEP_DB
                self._has_fallen, self._falls_at = True, now + self._calm_seconds
        elif now >= self._rises_at:
            if self._has_fallen:
                self._calm_seconds = min(2 * self._calm_seconds, _LONGEST_CALM_SECONDS)
            self.margin_db = min(self.margin_db + _STEP_DB, _MOST_MARGIN_DB)
            self._has_fallen = False
            self._rises_at, self._falls_at = now + self._settling, now + self._calm_seconds
        return self.margin_db
