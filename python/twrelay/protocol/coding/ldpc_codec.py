"""Packets to constellation labels and back, under a CRC and the 5G NR LDPC code."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...bindings._coding import CRC_BYTES, LdpcBurst, LdpcCode
from ..frame.records import Labels
from .base_graphs import DATA_COLUMNS, LIFTINGS, base_graph
from .codec import SALT_MASK, SUBCARRIERS
from .mcs import Mcs

LEAST_CAPACITY = 16  # bytes a packet
_LOWEST_RATE_OF_GRAPH_1 = Fraction(1, 3)  # below it, that graph could only repeat itself


def graph_and_lifting(data_bits: int, rate: Fraction) -> tuple[int, int]:
    """As TS 38.212 chooses them (7.2.2 and 5.2.2), except at the extremes of `rate`.

    Graph 2 takes all rates below 1/3, and none above 5/6, where its shortest blocks would lose so
    much parity that they fail without any noise.
    """
    short = (data_bits <= 292 and rate <= Fraction(5, 6)) or (
        data_bits <= 3840 and rate <= Fraction(2, 3)
    )
    graph = 2 if short or rate < _LOWEST_RATE_OF_GRAPH_1 else 1
    columns = DATA_COLUMNS[graph]
    if graph == 2 and data_bits <= 640:
        columns = 9 if data_bits > 560 else 8 if data_bits > 192 else 6
    for lifting in LIFTINGS:
        if columns * lifting >= data_bits:
            return graph, lifting
    raise ValueError(f"a block at rate {rate} holds at most {_longest(rate)} bits, not {data_bits}")


def ldpc_code(data_bits: int, rate: Fraction) -> LdpcCode:
    """The code for one block. `rate` only picks the graph: any number of bits may be sent."""
    graph, lifting = graph_and_lifting(data_bits, rate)
    return LdpcCode(base_graph(graph, lifting), lifting, data_bits)


def _longest(rate: Fraction) -> int:
    return DATA_COLUMNS[2 if rate < _LOWEST_RATE_OF_GRAPH_1 else 1] * LIFTINGS[-1]


class LdpcBurstCodec:
    """`blocks` packets of `capacity` bytes, one after another in time, each on all streams.

    `cells` counts one stream's. The code blocks are the fewest that fill the burst, and a packet
    is as few of them as `most_blocks` allows. The low 32 bits of `salt` enter the CRC and the
    scrambler. Threads may share a codec.
    """

    def __init__(
        self, mcs: Mcs, streams: int, cells: int, most_blocks: int, subcarriers: int = SUBCARRIERS
    ) -> None:
        if min(streams, most_blocks, subcarriers) < 1:
            raise ValueError("streams, most_blocks and subcarriers must be at least 1")
        rate = Fraction(mcs.rate)
        bytes_a_cell = rate * mcs.bits_per_symbol / 8
        byte_count = int(streams * cells * bytes_a_cell)
        if byte_count < LEAST_CAPACITY + CRC_BYTES:
            raise ValueError(
                f"{streams * cells} cells are too few at {mcs}: a packet of {LEAST_CAPACITY} "
                f"bytes needs {-(-(LEAST_CAPACITY + CRC_BYTES) // bytes_a_cell)}"
            )
        fewest = -(-8 * byte_count // _longest(rate))
        per_packet = -(-fewest // most_blocks)
        self.blocks = -(-fewest // per_packet)
        block_bytes = byte_count // (self.blocks * per_packet)
        self.capacity = per_packet * block_bytes - CRC_BYTES
        self._shape = (streams, cells)
        self._code = LdpcBurst(
            ldpc_code(8 * block_bytes, rate),
            mcs.bits_per_symbol,
            streams,
            cells,
            subcarriers,
            packets=self.blocks,
            blocks_per_packet=per_packet,
        )

    def encode(self, data: Sequence[bytes], salt: int) -> Labels:
        """Labels (streams, cells): the packets, padded with zeros, then pseudo-random filler."""
        return self._code.encode(data, salt & SALT_MASK).reshape(self._shape)

    def decode(
        self, unbiased: NDArray[np.complex64], sinr: NDArray[np.float32], salt: int, count: int
    ) -> list[bytes | None]:
        """The first `count` packets, with None for each that is damaged.

        Both arrays are (streams, cells), and `sinr` is 1 over each cell's error variance. A cell
        is erased if its value is not finite, or its SINR is NaN or not positive.
        """
        return self._code.decode(unbiased, sinr, salt & SALT_MASK, count)
