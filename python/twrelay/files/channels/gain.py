"""Notices channels that are far from the unit mean power which an SNR assumes."""

import math

import numpy as np

from ...channels.sets import Channels

_USUAL_DB = 10


def mean_gain_db(channels: Channels) -> float | None:
    """None if the channels are zero, or their power overflows."""
    with np.errstate(over="ignore"):
        gain = np.mean([np.mean(abs(h) ** 2) for h in channels])
    return 10 * math.log10(gain) if 0 < gain < math.inf else None


def gain_advice(gain_db: float | None) -> str | None:
    if gain_db is None or abs(gain_db) <= _USUAL_DB:
        return None
    return f"The channels' mean power is {gain_db:.0f} dB, and --snr is for 0 dB: see --normalize."
