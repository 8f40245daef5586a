"""CRC-32, scrambler, gr-fec's K = 7 convolutional code, interleaver and soft demapper."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

CRC_BYTES: int
TAIL_BITS: int

class BlockCode:
    """Blocks of `capacity` bytes that share `cells` symbols. Threads may share it.

    `places` (blocks, coded bits) says where each bit of the rate-1/2 code goes: plane × cells +
    cell, where plane 0 is a label's highest bit, or −1 if it is punctured.
    """

    def __init__(
        self, bits_per_symbol: int, cells: int, capacity: int, places: NDArray[np.int32]
    ) -> None: ...
    def encode(self, data: Sequence[bytes], salt: int) -> NDArray[np.uint8]:
        """Labels (cells,): the first blocks, padded with zeros, and filler for the rest."""

    def decode(
        self, unbiased: NDArray[np.complex64], sinr: NDArray[np.float32], salt: int, count: int
    ) -> list[bytes | None]:
        """The first `count` blocks, with None for each that fails its CRC."""

def viterbi(soft: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The decoder alone: the bits of one terminated block, from soft values (255 is a sure 1)."""
