"""What the frames of all protocol versions are laid out with."""

import math

from .format import Numerology

PHASE_PILOTS = 2
SHORT_PAD = 16  # samples
RANGING_GUARD, USUAL_ADVANCE = 320, 200  # samples
_CONTROL_CELLS = 312  # for each source, each way: a precoder or a report of G takes a frame or two


class Parts:
    """Hands out consecutive slices."""

    def __init__(self) -> None:
        self.length = 0

    def next(self, symbols: int) -> slice:
        self.length += symbols
        return slice(self.length - symbols, self.length)


def spanning(link: Numerology, samples: int) -> int:
    return math.ceil(samples / link.symbol_samples)


def control_symbols(link: Numerology) -> int:
    return math.ceil(2 * _CONTROL_CELLS / link.subcarriers)
