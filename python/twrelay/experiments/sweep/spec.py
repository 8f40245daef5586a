"""What a sweep is asked to do, and what it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

DEFAULT_ANTENNAS = (2, 2)
DEFAULT_CHANNELS = 1000
DEFAULT_SYMBOLS = 256


@dataclass(frozen=True)
class Curve:
    """One design over all SNRs. Apart from `label` and `antennas`, these go to `design()`."""

    label: str
    method: str
    antennas: tuple[int, int] | None = None  # (N, M); by default 2,2 or the channel file's
    streams: int | tuple[int, int] | None = None
    receiver: str = "mmse"
    balance: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Sweep:
    """Curves with equal antennas meet the same channels, symbols and noise at every SNR."""

    curves: Sequence[Curve]
    snr_db: Sequence[float]
    channels: int | None = None  # by default 1000, or every link of the channel file
    seed: int = 0
    reciprocal: bool = True  # Rayleigh channels have G = Hᵀ, as in the paper
    symbols: int = DEFAULT_SYMBOLS  # per channel and stream
    channel_file: Path | None = None
    normalize: bool = False
    gain2: float = 0.0  # dB, on H_2 and G_2


@dataclass(frozen=True)
class Row:
    """One curve at one SNR: means over the channels, with 95% confidence intervals.

    An interval's ends are None if there is no spread to take it from: after one channel, or for a
    BER with no errors.
    """

    label: str
    method: str
    snr_db: float
    channels: int
    total_mse: float  # simulated: measured at the decoders' outputs
    total_mse_low: float | None
    total_mse_high: float | None
    predicted_mse: float  # the mean of the designs' own total_mse
    ber: float
    ber_low: float | None
    ber_high: float | None
    bit_errors: int
    bits: int
