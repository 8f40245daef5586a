"""The shape of a frame."""

import math

from ....common.antennas import by_node
from ..beacon import PREAMBLE_SYMBOLS, beacon_symbols
from ..control_code import ROBUST_BITS, symbols_needed
from ..format import FrameFormat, Numerology
from .headers import DOWNLINK_BYTES, UPLINK_BYTES

PHASE_PILOTS = 2
_RANGING_GUARD, _USUAL_ADVANCE = 320, 200  # samples
_CONTROL_CELLS = 312  # for each source, each way: a precoder or a report of G takes a frame or two


class _Parts:
    """Hands out consecutive slices."""

    def __init__(self) -> None:
        self.length = 0

    def next(self, symbols: int) -> slice:
        self.length += symbols
        return slice(self.length - symbols, self.length)


def used_subcarriers(fft_size: int) -> int:
    return fft_size * 13 // 16


def pilot_symbols(streams: int) -> int:
    return max(12, 4 * streams)


def frame_format(link: Numerology, payload_symbols: int) -> FrameFormat:
    (n1, n2, m), k = by_node(link.antennas), link.subcarriers
    control, precoded = math.ceil(2 * _CONTROL_CELLS / k), link.pilot_symbols + payload_symbols

    def spanning(samples: int) -> int:
        return math.ceil(samples / link.symbol_samples)

    up, down, frame = _Parts(), _Parts(), _Parts()
    parts = {
        "uplink_sounding": up.next(n1 + n2),
        "uplink_header": up.next(symbols_needed(UPLINK_BYTES, ROBUST_BITS, k // 2)),
        "uplink_control": up.next(control),
        "uplink_precoded": up.next(precoded),
        "preamble": down.next(PREAMBLE_SYMBOLS),
        "beacon": down.next(beacon_symbols(k)),
        "downlink_sounding": down.next(m),
        "downlink_header": down.next(symbols_needed(DOWNLINK_BYTES, ROBUST_BITS, k)),
        "downlink_control": down.next(control),
        "downlink_precoded": down.next(precoded),
        "ranging": frame.next(spanning(2 * _RANGING_GUARD) + PREAMBLE_SYMBOLS),
        "uplink": frame.next(up.length),
    }
    frame.next(spanning(2 * link.pad + 128))  # the relay changes to transmitting
    parts["downlink"] = frame.next(down.length)
    frame.next(spanning(2 * link.pad + 48))  # and the sources do
    return FrameFormat(
        frame.length, ranging_guard=_RANGING_GUARD, usual_advance=_USUAL_ADVANCE, **parts
    )
