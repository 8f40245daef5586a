"""The channel, the CSI and the symbols at one point of a flat sweep."""

import math
from dataclasses import dataclass
from typing import Any

from ...channels.fading import DEFAULT_SAMPLE_RATE, Fading
from ...common.checks import real_number, whole_number

DEFAULT_CHANNELS = 1000
MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}  # bits a symbol
NEEDS = {"csi_age": "doppler", "path_loss_exponent": "relay_position"}  # to have any effect
_MAX_DECIBELS = 200
_WIDEBAND_SUBCARRIERS = 16


@dataclass(frozen=True)
class Conditions:
    """The flags of these names; docs/reference/commands.md explains them. Making it checks them."""

    snr: float
    channels: int
    snr1: float | None = None
    snr2: float | None = None
    snr_relay: float | None = None
    gain2: float = 0.0
    relay_position: float | None = None
    path_loss_exponent: float = 3.0
    seed: int = 0
    independent: bool = False
    normalize: bool = False
    k_factor: float = 0.0
    correlation: float = 0.0
    delay_spread: float | None = None
    doppler: float = 0.0
    subcarriers: int | None = None
    sample_rate: float = DEFAULT_SAMPLE_RATE
    csi_error: float = 0.0
    csi_age: float = 0.02
    stale_receivers: bool = False
    symbols: int = 256
    modulation: str = "qpsk"
    outage_rate: float = 1.0
    per_channel: bool = False

    def __post_init__(self) -> None:
        for name in ("snr", "snr1", "snr2", "snr_relay", "gain2"):
            if (value := getattr(self, name)) is not None:
                real_number(name, value, -_MAX_DECIBELS, _MAX_DECIBELS, "dB")
        if self.relay_position is not None:
            real_number("relay_position", self.relay_position, 0.001, 0.999)
        real_number("path_loss_exponent", self.path_loss_exponent, 0, 6)
        real_number("csi_error", self.csi_error, 0, 1e6)
        real_number("csi_age", self.csi_age, 0, 1e3, "s")
        real_number("outage_rate", self.outage_rate, 0, 1e3)
        whole_number("channels", self.channels, 1, 10**9)
        whole_number("symbols", self.symbols, 1, 10**6)
        whole_number("seed", self.seed, 0, 2**64 - 1)
        whole_number("subcarriers", self.width, 1, 256)
        self.fading.profile(real_number("sample_rate", self.sample_rate, 1e3, 1e10, "Hz"))
        if not isinstance(self.modulation, str) or self.modulation not in MODULATIONS:
            raise ValueError(
                f"modulation must be one of {', '.join(MODULATIONS)}, not {self.modulation!r}"
            )

    def changed(self) -> dict[str, Any]:
        """What is not at its default."""
        return {
            k: value for k, value in vars(self).items() if value != getattr(Conditions, k, None)
        }

    @property
    def fading(self) -> Fading:
        return Fading(self.k_factor, self.correlation, self.delay_spread, self.doppler)

    @property
    def width(self) -> int:
        """The subcarriers of one channel."""
        if self.subcarriers is not None:
            return self.subcarriers
        return 1 if self.delay_spread is None else _WIDEBAND_SUBCARRIERS

    @property
    def power(self) -> list[float]:
        """Of source 1, source 2 and the relay, for noise powers of 1."""
        own = self.snr1, self.snr2, self.snr_relay
        return [10 ** ((self.snr if each is None else each) / 10) for each in own]

    @property
    def gains_db(self) -> tuple[float, float]:
        """On each source's channels. The relay is on the line between them; half-way is 0 dB."""
        if self.relay_position is None:
            return 0, self.gain2
        slope = -10 * self.path_loss_exponent
        near, far = 2 * self.relay_position, 2 - 2 * self.relay_position
        return slope * math.log10(near), slope * math.log10(far) + self.gain2
