"""How strong the received samples are. A level is the RMS of the loudest antenna."""

import math
from collections import deque
from statistics import median

import numpy as np
from numpy.typing import NDArray

from ....bindings import _modem

TARGET_RMS = 0.1  # which leaves 23 dB to the converter's full scale
_SAMPLES_A_SYMBOL = 64  # that are looked at
_JUMP_DB, _JUMP_FRAMES = 9.0, 3
_DRIFT_SECONDS, _DRIFT_FRAMES = 0.3, (8, 64)


def _clipped_rms(rms: float) -> float:
    """Of a complex Gaussian signal, after I and Q are limited to ±1."""
    edge = 1 / rms
    within = rms**2 / 2 * math.erf(edge) - rms / math.sqrt(math.pi) * math.exp(-(edge**2))
    return math.sqrt(2 * (within + math.erfc(edge)))


_TRUE_RMS = np.geomspace(0.25, 10, 65)
_CLIPPED_RMS = np.array([_clipped_rms(each) for each in _TRUE_RMS])


def unclipped(rms: float) -> float:
    """The RMS ahead of the converter, as far as clipping lets it be told: up to 10."""
    if rms < _CLIPPED_RMS[0]:
        return rms
    return max(float(np.interp(rms, _CLIPPED_RMS, _TRUE_RMS)), rms)


def clipped_share(rms: float) -> float:
    """Of the I and Q values of a complex Gaussian signal with this RMS ahead of the converter."""
    return math.erfc(1 / rms) if rms else 0.0


def decibels(rms: float) -> float:
    return 20 * math.log10(max(rms, 1e-9))


def symbol_powers(samples: NDArray[np.complex64], symbol_samples: int) -> NDArray[np.float32]:
    """(symbols,) for `samples` (antennas, samples): the power of each one's loudest antenna."""
    last = min(symbol_samples, _SAMPLES_A_SYMBOL)
    return _modem.symbol_powers(samples, symbol_samples, last, True)


def burst_rms(powers: NDArray[np.float32], *parts: slice) -> float:
    """Of the loudest of these parts. Medians keep interference out."""
    middles = (_modem.ranked(powers[part], (part.stop - part.start) // 2) for part in parts)
    return math.sqrt(max(middles))


class LevelFollower:
    """Holds a level in dB until the frames' own have clearly left it.

    A jump is followed after three frames, and a change of over `drift_db` after 0.3 s. What it is
    fed must not depend on the gain that is set from it: there is then no loop that could hunt.
    """

    def __init__(self, frame_seconds: float, drift_db: float, level_db: float | None) -> None:
        least, most = _DRIFT_FRAMES
        self._frames = min(max(round(_DRIFT_SECONDS / frame_seconds), least), most)
        self._recent: deque[float] = deque(maxlen=self._frames)
        self._drift_db, self.level_db = drift_db, level_db

    def reset(self, level_db: float | None) -> None:
        self._recent.clear()
        self.level_db = level_db

    def add(self, level_db: float) -> None:
        self._recent.append(level_db)
        recent, held = list(self._recent), self.level_db
        if len(last := recent[-_JUMP_FRAMES:]) < _JUMP_FRAMES:
            return
        if held is None or min(last) > held + _JUMP_DB or max(last) < held - _JUMP_DB:
            self.reset(median(last))
        elif len(recent) == self._frames and abs(median(recent) - held) > self._drift_db:
            self.reset(median(recent))
