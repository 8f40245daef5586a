"""Control messages as cells: one stream, on all subcarriers or on every other one."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...bindings import _decisions
from ..coding.codec import Codec, cells_needed
from ..coding.mcs import Mcs
from ..coding.modulation import QPSK, constellation
from ..frame.records import Symbols

ROBUST_BITS = QPSK
CONTROL_BITS = (0, 2, 4, 6)  # a symbol; 0 is silence

Comb = tuple[int, int]  # the first subcarrier and the stride
ALL: Comb = (0, 1)


def symbols_needed(byte_count: int, bits: int, subcarriers: int) -> int:
    return math.ceil(cells_needed(Mcs(bits, "1/2"), byte_count) / subcarriers)


@lru_cache(maxsize=64)
def codec(bits: int, symbols: int, subcarriers: int) -> Codec:
    return Codec(Mcs(bits, "1/2"), symbols * subcarriers, subcarriers)


def write(cells: NDArray[np.complex64], comb: Comb, data: bytes, bits: int, salt: int) -> None:
    """Fills the comb's share of `cells` (symbols, K)."""
    share = cells[:, comb[0] :: comb[1]]
    labels = codec(bits, *share.shape).encode(data, salt)
    share[:] = constellation(bits).modulate(labels).reshape(share.shape)


class Reader:
    """Reads the consecutive parts of one burst's control, following its phase from part to part."""

    def __init__(self, channel: NDArray[np.complexfloating[Any, Any]], noise: float) -> None:
        self._channel = channel  # (K, receive antennas)
        self._noise = noise
        self._phase = self._slope = self._sinr = 0.0

    def read(self, received: Symbols, comb: Comb, bits: int, salt: int) -> bytes | None:
        estimates, sinr, self._phase, self._slope, self._sinr = _decisions.combine(
            received, self._channel, self._noise, *comb, bits, self._phase
        )
        code = codec(bits, received.shape[1], received.shape[2] // comb[1])
        return code.decode(estimates, sinr, salt)

    def cycles_per_symbol(self) -> float:
        """The slope of the phase over the last part."""
        return self._slope / math.tau

    def sinr_db(self) -> float:
        """Of the flat channel that would carry as much as the last part's."""
        return 10 * math.log10(self._sinr + 1e-9)
