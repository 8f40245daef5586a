"""What a B200, B210 or B205mini is given where the file is silent."""

import math
from dataclasses import replace

from .radio_config import RadioConfig

_FASTEST_CLOCK = 61.44e6  # which two channels share
_USUAL_CLOCK, _MOST_DECIMATION = 30.72e6, 512
_OFFSET = 0.75  # of the sample rate: the leakage and the whole image then lie beyond the band
_CLEAN_SHARE = 0.8  # of the master clock, which the AD9361's own filters leave flat
_FILTER_MARGIN, _NARROWEST, _WIDEST = 1.25, 200e3, 56e6


def is_b2xx(board: str) -> bool:
    return board.startswith("B2")


def with_defaults(radio: RadioConfig, rate: float, channels: int) -> RadioConfig:
    """Fills in the master clock, the LO offset and the analogue bandwidth.

    The clock is the rate times a power of two, so that only the flat half-band filters decimate.
    The oscillator lies beside the band if that clock has room for both.
    """
    clock = radio.master_clock_rate or float(radio.given_args.get("master_clock_rate") or 0)
    if not clock:
        most = max(_USUAL_CLOCK, min(4 * rate, _FASTEST_CLOCK / channels))
        clock = rate * min(2 ** max(math.floor(math.log2(most / rate)), 0), _MOST_DECIMATION)
    offset = radio.lo_offset
    if not radio.has_lo_offset and (2 * _OFFSET + 1) * rate <= _CLEAN_SHARE * clock:
        offset = _OFFSET * rate
    # The filter lies about the oscillator, and by default lets all of 56 MHz reach the converter.
    bandwidth = min(max(_FILTER_MARGIN * (2 * abs(offset) + rate), _NARROWEST), _WIDEST)
    return replace(
        radio, master_clock_rate=clock, lo_offset=offset, bandwidth=radio.bandwidth or bandwidth
    )
