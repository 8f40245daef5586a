"""Sequences that every node can compute for itself: pilots and the scrambler."""

import numpy as np
from numpy.typing import NDArray

from .records import Symbols

FRAME_NUMBERS = 1 << 16  # frame numbers wrap here on the air


def nearest_frame(on_air: int, near: int) -> int:
    """The frame closest to `near` that has this number on the air."""
    return near + (on_air - near + FRAME_NUMBERS // 2) % FRAME_NUMBERS - FRAME_NUMBERS // 2


def known_bytes(count: int, *key: int) -> NDArray[np.uint8]:
    """Pseudo-random bytes. NumPy keeps a bit generator's raw stream the same in every version."""
    words = np.random.PCG64(key).random_raw(-(-count // 8))
    return words.astype("<u8").view(np.uint8)[:count]


def scrambler(count: int, source: int, frame: int) -> NDArray[np.uint8]:
    """Whitens payload: a file of zeros would skew the power and leave the channel fit singular."""
    return known_bytes(count, 1, source, frame % FRAME_NUMBERS)


def known_phases(shape: tuple[int, ...], *key: int) -> Symbols:
    cycles = known_bytes(int(np.prod(shape)), 2, *key).reshape(shape) / 256
    return np.exp(2j * np.pi * cycles).astype(np.complex64)


def orthogonal_pilots(streams: int, symbols: int, subcarriers: int) -> Symbols:
    """Unit-power pilots (ports, symbols, K), orthogonal over time on every subcarrier.

    They are rows of a DFT, with a phase for each port and subcarrier that keeps peaks down.
    """
    rows = np.exp(2j * np.pi * np.outer(np.arange(streams), np.arange(symbols)) / symbols)
    phases = known_phases((streams, 1, subcarriers), streams)
    return (rows[:, :, None] * phases).astype(np.complex64)
