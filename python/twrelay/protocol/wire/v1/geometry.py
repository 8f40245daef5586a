"""Where each part of a frame lies, in OFDM symbols."""

import math
from typing import TYPE_CHECKING

from ..control_code import ROBUST_BITS, symbols_needed
from .headers import BEACON_BYTES, DOWNLINK_BYTES, UPLINK_BYTES

if TYPE_CHECKING:
    from ...phy.ofdm.settings import OfdmSettings

PREAMBLE_SYMBOLS = 2
RANGING_GUARD = 320  # samples on each side
USUAL_ADVANCE = 200  # samples that two radios hide between them; ranging is centred on it
_CONTROL_CELLS = 312  # for each source, each way: a precoder or a report of G takes a frame or two


class Parts:
    """Hands out consecutive slices."""

    def __init__(self) -> None:
        self.length = 0

    def next(self, symbols: int) -> slice:
        self.length += symbols
        return slice(self.length - symbols, self.length)


class FrameFormat:
    """`ranging`, `uplink` and `downlink` count from the frame's start, the rest from a burst's."""

    def __init__(self, settings: "OfdmSettings", payload_symbols: int) -> None:
        (n, m), k = settings.antennas, settings.subcarriers
        precoded = settings.pilot_symbols + payload_symbols

        def spanning(samples: int) -> int:
            return math.ceil(samples / settings.symbol_samples)

        up = Parts()
        self.uplink_sounding = up.next(2 * n)
        self.uplink_header = up.next(symbols_needed(UPLINK_BYTES, ROBUST_BITS, k // 2))
        self.uplink_control = up.next(math.ceil(2 * _CONTROL_CELLS / k))
        self.uplink_precoded = up.next(precoded)

        down = Parts()
        self.preamble = down.next(PREAMBLE_SYMBOLS)
        self.beacon = down.next(symbols_needed(BEACON_BYTES, ROBUST_BITS, k))
        self.downlink_sounding = down.next(m)
        self.downlink_header = down.next(symbols_needed(DOWNLINK_BYTES, ROBUST_BITS, k))
        self.downlink_control = down.next(math.ceil(2 * _CONTROL_CELLS / k))
        self.downlink_precoded = down.next(precoded)

        frame = Parts()
        self.ranging = frame.next(spanning(2 * RANGING_GUARD) + PREAMBLE_SYMBOLS)
        self.uplink = frame.next(up.length)
        frame.next(spanning(2 * settings.pad + 128))
        self.downlink = frame.next(down.length)
        frame.next(spanning(2 * settings.pad + 48))
        self.symbols = frame.length
