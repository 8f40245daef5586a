"""The signal and the noise at each receiver: from a wanted SNR, or from a link budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.antennas import by_node
from ..common.checks import real_number
from ..protocol.frame.settings import RELAY
from .air_settings import AirSettings
from .flat_channel import check_decibels
from .radios import MOST_RX_GAIN, MOST_TX_GAIN, NOMINAL_RMS, Radio, amplitude

Decibels = float | Sequence[float]

USUAL_SNR = 20.0
SNR_GAINS = 60.0, 30.0  # dB to transmit and to receive, at which a virtual USRP has `snr`
ROOM_GAINS = 70.0, 50.0  # which suit a few metres
MAX_PATH_LOSS = 150
_THERMAL_NOISE = -174.0  # dBm in 1 Hz


@dataclass(frozen=True)
class Levels:
    """Each list is for source 1, source 2 and the relay, on channels of unit mean power."""

    tx_gain: list[float]  # the radios' settings in dB, at which the rest holds
    rx_gain: list[float]
    gains: list[float]  # from samples sent, through the channel, to samples received
    noise_rms: list[float]  # in received samples
    noise: list[float]  # σ²/τ on a used subcarrier; at the relay, for source 1's τ
    uplink2: float  # the amplitude of each of source 2's antennas at the relay, over source 1's
    path_loss: list[float] | None = None  # dB, between each source and the relay


def plan_levels(
    settings: AirSettings,
    radio: Radio,
    snr: float | None,
    path_loss: Decibels | None,
    tx_gain: Decibels | None,
    rx_gain: Decibels | None,
) -> Levels:
    if path_loss is None:
        if tx_gain is not None or rx_gain is not None:
            raise ValueError(
                "tx_gain and rx_gain go with path_loss; without it, snr sets the levels"
            )
        return _from_snr(settings, check_decibels("snr", USUAL_SNR if snr is None else snr))
    if snr is not None:
        raise ValueError(
            "give snr or path_loss, not both: with path_loss, the SNR follows from the gains"
        )
    return _from_budget(
        settings,
        radio,
        _each("path_loss", path_loss, 2, "source", MAX_PATH_LOSS),
        _each("tx_gain", ROOM_GAINS[0] if tx_gain is None else tx_gain, 3, "node", MOST_TX_GAIN),
        _each("rx_gain", ROOM_GAINS[1] if rx_gain is None else rx_gain, 3, "node", MOST_RX_GAIN),
    )


def _each(name: str, value: Any, count: int, owner: str, most: float) -> list[float]:
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * count
    if len(values) != count:
        raise ValueError(
            f"{name} must be one value, or {count}, one for each {owner}, not {value!r}"
        )
    return [real_number(name, each, 0, most, "dB") for each in values]


def _from_snr(settings: AirSettings, snr: float) -> Levels:
    """Each receiver's gain puts signal plus noise at the nominal level."""
    n1, n2, m = by_node(settings.antennas)
    in_band = 10 ** (-snr / 10)
    noise = in_band * settings.fft_size / settings.subcarriers  # it fills the unused bins too
    scales = [NOMINAL_RMS / math.sqrt(received + noise) for received in (1, 1, 2)]
    return Levels(
        tx_gain=[SNR_GAINS[0]] * 3,
        rx_gain=[SNR_GAINS[1]] * 3,
        gains=[
            scale / (settings.level * math.sqrt(senders))
            for scale, senders in zip(scales, (m, m, n1), strict=True)
        ],
        noise_rms=[scale * math.sqrt(noise) for scale in scales],
        noise=[in_band] * 3,
        # Every antenna sends at one level, so a source with more would otherwise have more power.
        uplink2=math.sqrt(n1 / n2),
    )


def _from_budget(
    settings: AirSettings, radio: Radio, loss: list[float], tx: list[float], rx: list[float]
) -> Levels:
    """Powers are in dBm, for a sample of size 1."""
    n1, _, m = by_node(settings.antennas)
    sent = [radio.full_scale + gain - MOST_TX_GAIN for gain in tx]
    arriving = sent[RELAY] - loss[0], sent[RELAY] - loss[1], sent[0] - loss[0]
    full_scale = [radio.rx_full_scale - gain for gain in rx]
    thermal = _THERMAL_NOISE + 10 * math.log10(settings.sample_rate)
    gains = [amplitude(power - most) for power, most in zip(arriving, full_scale, strict=True)]
    noise_rms = [
        amplitude(thermal + radio.noise_figure_at(gain) - most)
        for gain, most in zip(rx, full_scale, strict=True)
    ]
    used = settings.subcarriers / settings.fft_size
    noise = [
        used * (rms / (gain * settings.level)) ** 2 / senders
        for rms, gain, senders in zip(noise_rms, gains, (m, m, n1), strict=True)
    ]
    uplink2 = amplitude(sent[1] - loss[1] - arriving[RELAY])
    return Levels(tx, rx, gains, noise_rms, noise, uplink2, loss)
