"""A source's search for the downlink."""

import math

import numpy as np

from ...bindings import _modem
from ..settings import RELAY
from .control import coding
from .control.headers import check_beacon
from .format import PREAMBLE_SYMBOLS
from .waveform import LEAST_MATCH, Timing, Waveform, Window

BEACON_SALT = 0x74777262
_MOST_CANDIDATES = 4  # in a window, which bounds the work whatever is on the air
_WIDEST_OFFSET = 25e-6  # of the carrier, between two radios
_MOST_SPACINGS = 24


def search_samples(waveform: Waveform) -> int:
    """A window this long holds the head of a downlink whole, wherever it starts."""
    settings = waveform.settings
    return settings.frame_samples + (settings.format.beacon.stop + 4) * settings.symbol_samples


def find_downlink(waveform: Waveform, window: Window) -> Timing | None:
    """Raises SettingsMismatch for a relay with other settings."""
    settings = waveform.settings
    size, symbol = settings.fft_size, settings.symbol_samples
    widest = _WIDEST_OFFSET * settings.carrier / settings.sample_rate * size
    spacings = min(math.ceil(widest + 0.5), _MOST_SPACINGS, size // 4)
    length = PREAMBLE_SYMBOLS * symbol
    for start, turns in _modem.find_repetitions(
        window.samples, window.dc, size, length, _MOST_CANDIDATES
    ):
        # Repetition shows the carrier only up to whole subcarriers; the sequence tells which.
        frequencies = [(turns + whole) / size for whole in range(-spacings, spacings + 1)]
        around = max(start - symbol, 0), start + length + symbol
        (found, score), frequency = max(
            ((waveform.locate(RELAY, window, *around, each), each) for each in frequencies),
            key=lambda trial: trial[0][1],
        )
        timing = Timing(found, 0.0, frequency)
        if score > LEAST_MATCH and _has_beacon(waveform, window, timing):
            return timing
    return None


def _has_beacon(waveform: Waveform, window: Window, timing: Timing) -> bool:
    """The preamble is its only pilot, so that it can be read whatever the relay's settings."""
    parts = waveform.settings.format
    heard = waveform.symbols(window, timing, parts.beacon.stop)
    if heard.shape[1] < parts.beacon.stop:
        return False
    measured = np.mean(heard[:, parts.preamble] * waveform.preambles[RELAY].conj(), axis=1).T
    channel, variance = waveform.delays.smooth(measured)
    reader = coding.Reader(channel, PREAMBLE_SYMBOLS * variance)
    beacon = reader.read(heard[:, parts.beacon], coding.ALL, coding.ROBUST_BITS, BEACON_SALT)
    if beacon is not None:
        check_beacon(beacon, waveform.settings)
    return beacon is not None
