"""Coded symbols after a channel."""

import numpy as np
from gnuradio.twrelay.protocol.coding.modulation import constellation


def noisy(mcs, labels, sinr, rng):
    noise = rng.standard_normal((*labels.shape, 2), np.float32).view(np.complex64)[..., 0]
    sinr = np.broadcast_to(sinr, labels.shape).astype(np.float32)
    return constellation(mcs.bits_per_symbol).modulate(labels) + noise / np.sqrt(2 * sinr), sinr
