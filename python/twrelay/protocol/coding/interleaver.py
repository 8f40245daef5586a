"""The order in which coded bits fill a burst."""

import numpy as np
from numpy.typing import NDArray

_GOLDEN = 40503  # 2¹⁶ over the golden ratio


def bit_places(streams: int, cells: int, bits: int, subcarriers: int) -> NDArray[np.int32]:
    """Every bit's index in (bits, streams, cells), in the order of filling.

    Each OFDM symbol is swept streams × bits times. From one bit to the next, a sweep leaps across
    the band and changes stream, and it takes turns over a label's strong and weak bits, so that no
    stretch of the code sees only one fade.
    """

    def one_symbol(width: int) -> NDArray[np.int64]:
        step = np.arange(width)
        sweep = np.arange(streams * bits)[:, None]
        subcarrier = np.argsort(step * _GOLDEN % 2**16, kind="stable")
        stream = (step + sweep) % streams
        plane = (step // streams + sweep // streams) % bits
        return ((plane * streams + stream) * cells + subcarrier).ravel()

    whole = cells - cells % subcarriers
    symbols = np.add.outer(np.arange(0, whole, subcarriers), one_symbol(subcarriers))
    return np.concatenate([symbols.ravel(), whole + one_symbol(cells - whole)]).astype(np.int32)
