"""Bytes to constellation labels and back, under a CRC and a convolutional code."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...bindings._coding import CRC_BYTES, TAIL_BITS, BlockCode
from ..frame.records import Labels
from .interleaver import bit_places
from .mcs import Mcs

SUBCARRIERS = 52  # the cells in an OFDM symbol; the interleaver needs this only roughly
SALT_MASK = 0xFFFFFFFF


def _coded_bits(byte_count: int) -> int:
    return 2 * (8 * (byte_count + CRC_BYTES) + TAIL_BITS)


def _sent_bits(mcs: Mcs, byte_count: int) -> int:
    periods, rest = divmod(_coded_bits(byte_count), len(mcs.puncturing))
    return periods * sum(mcs.puncturing) + sum(mcs.puncturing[:rest])


def cells_needed(mcs: Mcs, byte_count: int) -> int:
    """The fewest cells that hold a block of `byte_count` bytes."""
    return -(-_sent_bits(mcs, byte_count) // mcs.bits_per_symbol)


def block_capacity(mcs: Mcs, cells: int, blocks: int = 1) -> int:
    """The bytes in each of `blocks` that share `cells`; negative if not even the CRC fits."""
    room = cells * mcs.bits_per_symbol // blocks
    byte_count = int(cells * mcs.efficiency / blocks) // 8
    while byte_count >= 0 and _sent_bits(mcs, byte_count) > room:
        byte_count -= 1
    return byte_count


def _block_code(mcs: Mcs, streams: int, cells: int, blocks: int, subcarriers: int) -> BlockCode:
    capacity = block_capacity(mcs, streams * cells, blocks)
    if capacity < 0:
        raise ValueError(
            f"{streams * cells} cells are too few at {mcs}: "
            f"an empty block needs {cells_needed(mcs, 0)}"
        )
    sent = np.resize(np.array(mcs.puncturing, bool), _coded_bits(capacity))
    order = bit_places(streams, cells, mcs.bits_per_symbol, subcarriers)
    places = np.full((blocks, len(sent)), -1, np.int32)
    places[:, sent] = order[: blocks * _sent_bits(mcs, capacity)].reshape(blocks, -1)
    return BlockCode(mcs.bits_per_symbol, streams * cells, capacity, places)


_cached_code = lru_cache(maxsize=512)(_block_code)


class Codec:
    """One block of `capacity` bytes in `cells` cells. Its tables are cached; threads may share it.

    The low 32 bits of `salt` enter the CRC and the scrambler, so both ends must agree on them.
    """

    def __init__(self, mcs: Mcs, cells: int, subcarriers: int = SUBCARRIERS) -> None:
        self.mcs = mcs
        self.cells = cells
        self._code = _cached_code(mcs, 1, cells, 1, subcarriers)
        self.capacity = block_capacity(mcs, cells)

    def encode(self, data: bytes, salt: int) -> Labels:
        """Labels (cells,). Shorter data is padded with zeros."""
        return self._code.encode((bytes(data),), salt & SALT_MASK)

    def decode(
        self, unbiased: NDArray[np.complex64], sinr: NDArray[np.float32], salt: int
    ) -> bytes | None:
        """All `capacity` bytes, or None. `sinr` is 1 over each cell's error variance."""
        return self._code.decode(unbiased, sinr, salt & SALT_MASK, 1)[0]


class BurstCodec:
    """`blocks` blocks of `capacity` bytes, one after another in time, each on all streams."""

    def __init__(
        self, mcs: Mcs, streams: int, cells: int, blocks: int, subcarriers: int = SUBCARRIERS
    ) -> None:
        self.blocks = blocks
        self._shape = (streams, cells)
        self._code = _block_code(mcs, streams, cells, blocks, subcarriers)
        self.capacity = block_capacity(mcs, streams * cells, blocks)

    def encode(self, data: Sequence[bytes], salt: int) -> Labels:
        """Labels (streams, cells): the blocks given, and then pseudo-random filler."""
        return self._code.encode(data, salt & SALT_MASK).reshape(self._shape)

    def decode(
        self, unbiased: NDArray[np.complex64], sinr: NDArray[np.float32], salt: int, count: int
    ) -> list[bytes | None]:
        """The first `count` blocks, with None for each that is damaged."""
        return self._code.decode(unbiased, sinr, salt & SALT_MASK, count)
