"""Signed whole numbers in as few bits as each row of them needs."""

import numpy as np
from numpy.typing import NDArray

MAX_WIDTH = 15
_PLACES = np.arange(MAX_WIDTH, dtype=np.int32)

Integers = NDArray[np.int32]


def widths_for(rows: Integers) -> Integers:
    """For each row, the least w with all of it in [−2^(w−1), 2^(w−1)); 0 for a row of zeros."""
    largest = np.maximum(rows, ~rows).max(axis=1)
    return np.where(rows.any(axis=1), np.frexp(largest)[1] + 1, 0).astype(np.int32)


def pack(rows: Integers, widths: Integers) -> bytes:
    offset = rows + ((1 << widths) >> 1)[:, None]
    bits = offset[..., None] >> _PLACES & 1
    return np.packbits(bits[_kept(widths, rows.shape[1])]).tobytes()


def unpack(data: bytes, widths: Integers, columns: int) -> Integers | None:
    """None unless `data` is of just the right length."""
    kept = _kept(widths, columns)
    count = int(widths.sum()) * columns
    if len(data) != -(-count // 8):
        return None
    bits = np.zeros(kept.shape, np.int32)
    bits[kept] = np.unpackbits(np.frombuffer(data, np.uint8), count=count)
    return bits @ (1 << _PLACES) - ((1 << widths) >> 1)[:, None]


def _kept(widths: Integers, columns: int) -> NDArray[np.bool_]:
    return np.broadcast_to(widths[:, None, None] > _PLACES, (len(widths), columns, MAX_WIDTH))
