"""What a source first hears of a relay, which is the same in all protocol versions.

So a node can always tell what a relay runs. Nothing here may change.
"""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from ..coding.modulation import QPSK
from ..frame.records import Symbols
from . import control_code

PREAMBLE_SYMBOLS = 2
PREAMBLE_KEY = 100  # of its sequence
_SALT = 0x74777262
_WIDTHS = (4, 4, 4, 5, 5, 13, 1, 10, 18)  # of the fields, in bits
BEACON_BYTES = sum(_WIDTHS) // 8


class SettingsMismatch(ValueError):
    pass


def beacon_band(fft_size: int) -> int:
    """The middle subcarriers, to which preamble and beacon keep however many the link uses."""
    return fft_size * 13 // 16


def beacon_symbols(fft_size: int) -> int:
    return control_code.symbols_needed(BEACON_BYTES, QPSK, beacon_band(fft_size))


def read_beacon(reader: control_code.Reader, received: Symbols) -> bytes | None:
    return reader.read(received, control_code.ALL, QPSK, _SALT)


@dataclass(frozen=True)
class Beacon:
    protocol: int
    source_antennas_less_one: int
    relay_antennas_less_one: int
    streams1: int
    streams2: int
    frame_symbols: int
    one_way: int
    delay: int
    digest: int  # of all settings

    def pack(self) -> bytes:
        packed = 0
        for value, bits in zip(astuple(self), _WIDTHS, strict=True):
            packed = packed << bits | value % (1 << bits)
        return packed.to_bytes(BEACON_BYTES, "big")

    @staticmethod
    def unpack(data: bytes) -> "Beacon":
        packed, values = int.from_bytes(data[:BEACON_BYTES], "big"), []
        for bits in reversed(_WIDTHS):
            packed, value = divmod(packed, 1 << bits)
            values.append(value)
        return Beacon(*reversed(values))

    def write(self, cells: NDArray[np.complex64]) -> None:
        """Fills `cells` (symbols, the band)."""
        control_code.write(cells, control_code.ALL, self.pack(), QPSK, _SALT)

    def check(self, data: bytes) -> None:
        """Raises SettingsMismatch, naming what differs, unless these bytes are this beacon."""
        if data[:BEACON_BYTES] == self.pack():
            return
        theirs, ours = Beacon.unpack(data)._described(), self._described()
        differing = [name for name in ours if theirs[name] != ours[name]]
        if "protocol version" in differing:
            differing = ["protocol version"]
        causes = "; ".join(f"{name} {theirs[name]} there, {ours[name]} here" for name in differing)
        causes = causes or "the sample rate, the pads, the subcarriers or source 2's antennas"
        raise SettingsMismatch(
            f"the relay has other link settings ({causes}): give all three nodes the same"
        )

    def _described(self) -> dict[str, str]:
        return {
            "protocol version": str(self.protocol),
            "antennas": f"{self.source_antennas_less_one + 1},{self.relay_antennas_less_one + 1}",
            "streams": f"{self.streams1},{self.streams2}",
            "frame_symbols": str(self.frame_symbols),
            "one_way": "true" if self.one_way else "false",
            "turnaround": f"{self.delay} frames",
        }
