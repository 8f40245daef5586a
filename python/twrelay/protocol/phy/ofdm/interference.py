"""Finds the symbols of a burst that interference hit, and limits the damage.

Nobody sends in the bins beyond the used subcarriers. What a symbol has there, above the burst's
quietest symbols, is interference: that needs no decision and no pilot, so the relay can see it too.
The same bins show from which direction it comes.

Control is one stream, so it is read with that direction nulled. The payload needs every antenna, so
a symbol that is badly hit is blanked. The source's estimator takes it as an erasure.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ....bindings import _modem
from ...frame.records import Symbols

_QUIET_SHARE = 0.2  # of a burst's symbols, which give the noise floor
_HIT, _BAD_HIT = 0.02, 0.2  # of the power in a used subcarrier of that symbol
_KEPT_FRAMES = 2048


class ReceivedBurst:
    """`symbols` is (antennas, T, K) and `guards` (antennas, T, unused bins). The first
    `control_symbols` may hold sounding and control.

    Attributes:
        control: those symbols, with any interference in them nulled.
        hits: the symbols that interference hit.
    """

    def __init__(self, symbols: Symbols, guards: Symbols, control_symbols: int) -> None:
        self.symbols, self.control, self.hits = symbols, symbols, 0
        antennas, _, bins = guards.shape
        values, power = antennas * bins, _mean_powers(guards)
        floor = _modem.ranked(power, int(_QUIET_SHARE * len(power)))
        self._is_hit = self._is_blank = power > (3 + 40 / values) * floor  # noise never is
        if not self._is_hit.any():
            return
        in_band = _mean_powers(symbols)
        self._is_blank = self._is_hit & (power > _BAD_HIT * in_band)
        self._is_hit = self._is_hit & (power > _HIT * in_band)  # a radio's own leakage is less
        self.hits = np.count_nonzero(self._is_hit)
        if self.is_hit(slice(control_symbols)):
            # The same interference may go on into the payload.
            stop = (
                control_symbols - 1 + int(np.argmin(np.r_[self._is_hit[control_symbols - 1 :], 0]))
            )
            seen = guards[:, :stop][:, self._is_hit[:stop]]
            self.control = _nulled(symbols[:, :control_symbols], seen, floor)

    def is_hit(self, part: slice) -> bool:
        return bool(self.hits and self._is_hit[part].any())

    def precoded(self, part: slice) -> tuple[Symbols, float]:
        """That part with zeros where it is badly hit, and the share of it that is."""
        symbols, is_blank = self.symbols[:, part], self._is_blank[part]
        if not self.hits:
            return symbols, 0.0
        symbols[:, is_blank] = 0
        return symbols, float(is_blank.mean())


class HitCount:
    """The symbols that a receiver has seen, and those that interference hit."""

    def __init__(self) -> None:
        self._totals = deque([(-1, 0, 0)], _KEPT_FRAMES)  # frame, symbols and hits so far

    def add(self, frame: int, burst: ReceivedBurst) -> None:
        _, symbols, hits = self._totals[-1]
        self._totals.append((frame, symbols + burst.symbols.shape[1], hits + burst.hits))

    def share(self, before: float = np.inf) -> float:
        """`before` may be a recent frame, so that a result does not depend on when a run stops."""
        totals = list(self._totals)
        _, symbols, hits = max((each for each in totals if each[0] < before), default=totals[0])
        return hits / max(symbols, 1)


def _mean_powers(cells: Symbols) -> NDArray[np.float32]:
    """(T,) for (antennas, T, bins)."""
    return _modem.symbol_powers(cells, cells.shape[2], cells.shape[2], False)


def _nulled(symbols: Symbols, interference: Symbols, floor: float) -> Symbols:
    """Whitens: each direction of the interference is turned down to the noise floor."""
    samples = interference.reshape(len(interference), -1).astype(complex)
    powers, directions = np.linalg.eigh(np.einsum("an,bn->ab", samples, samples.conj()))
    floor = max(floor, 1e-6 * powers[-1] / samples.shape[1])
    gains = np.sqrt(floor / np.maximum(powers / samples.shape[1], floor))
    whitening = (gains[:, None] * directions.conj().T).astype(np.complex64)
    return np.ascontiguousarray(np.einsum("ab,btk->atk", whitening, symbols))
