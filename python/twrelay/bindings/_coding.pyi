"""CRC-32, scrambler, gr-fec's K = 7 convolutional code, the NR LDPC code and soft demappers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

CRC_BYTES: int
TAIL_BITS: int
RATIO_STEPS_PER_NAT: int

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

class LdpcCode:
    """One block of `data_bits` under the base graph `shifts`. Threads may share it."""

    def __init__(self, shifts: NDArray[np.int16], lifting: int, data_bits: int) -> None: ...
    def encode(self, data: NDArray[np.uint8], count: int) -> NDArray[np.uint8]:
        """The first `count` bits of the circular buffer. Bits are 0 or 1, one a byte."""

    def decode(self, ratios: NDArray[np.int16]) -> tuple[NDArray[np.uint8], bool, int]:
        """The data bits, whether their checks hold, and the iterations taken.

        `ratios` is RATIO_STEPS_PER_NAT × log(P(1) / P(0)) for each bit that was sent.
        """

class LdpcBurst:
    """`packets`, each of `blocks_per_packet` code blocks, on (streams, cells). As `BlockCode`."""

    def __init__(
        self,
        code: LdpcCode,
        bits_per_symbol: int,
        streams: int,
        cells: int,
        subcarriers: int,
        packets: int,
        blocks_per_packet: int,
    ) -> None: ...
    def encode(self, data: Sequence[bytes], salt: int) -> NDArray[np.uint8]: ...
    def decode(
        self, unbiased: NDArray[np.complex64], sinr: NDArray[np.float32], salt: int, count: int
    ) -> list[bytes | None]: ...

class FlatSinr:
    """See coding/flat_sinr.h."""

    def __init__(
        self, curves: NDArray[np.float64], first_db: float, step_db: float, curve_of: list[int]
    ) -> None: ...
    def judge(
        self, sinr: NDArray[np.floating[Any]], packets: NDArray[np.uintp]
    ) -> tuple[NDArray[np.float64], float]:
        """The flat SINRs in dB (schemes, slices), and the median slice's nats a cell."""

def limit_simd(bits: int) -> int:
    """As `_dsp.limit_simd`, for this module's own copy of the kernels."""
