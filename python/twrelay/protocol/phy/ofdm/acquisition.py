"""A source's search for the downlink."""

import math

import numpy as np

from ....bindings import _modem
from ...estimation.delays import delays_for
from ...frame.settings import RELAY
from ...frame.tagged import changed
from ...frame.tx_context import Timing
from ...wire import control_code
from ...wire.beacon import PREAMBLE_SYMBOLS, beacon_symbols, read_beacon
from .waveform import LEAST_MATCH, Waveform, Window

_MOST_CANDIDATES = 4  # in a window, which bounds the work whatever is on the air
WIDEST_OFFSET = 25e-6  # of the carrier, between two radios
_MOST_SPACINGS = 24
_HARMLESS_ROTATION = 0.6  # radians over the sounding; the first header then corrects the carrier


def search_samples(waveform: Waveform) -> int:
    """A window this long holds a preamble and its beacon whole, wherever they start."""
    settings = waveform.settings
    symbols = PREAMBLE_SYMBOLS + beacon_symbols(settings.fft_size)
    return settings.frame_samples + (symbols + 4) * settings.symbol_samples


def searched_spacings(fft_size: int, carrier: float, sample_rate: float) -> int:
    """The whole subcarriers by which the carrier may be off, either way, besides half of one."""
    wanted = WIDEST_OFFSET * carrier / sample_rate * fft_size
    return min(math.ceil(wanted + 0.5), _MOST_SPACINGS, fft_size // 4)


def find_downlink(waveform: Waveform, window: Window) -> Timing | None:
    """Where a downlink starts. Raises SettingsMismatch for a relay with other settings."""
    settings = waveform.settings
    size, symbol = settings.fft_size, settings.symbol_samples
    spacings = searched_spacings(size, settings.carrier, settings.sample_rate)
    length = PREAMBLE_SYMBOLS * symbol
    for start, cycles in _modem.find_repetitions(
        window.samples, window.dc, size, length, _MOST_CANDIDATES
    ):
        # Repetition shows the carrier only up to whole subcarriers; the sequence tells which.
        frequencies = [(cycles + whole) / size for whole in range(-spacings, spacings + 1)]
        around = max(start - symbol, 0), start + length + symbol
        (found, score), frequency = max(
            ((waveform.locate(RELAY, window, *around, each), each) for each in frequencies),
            key=lambda trial: trial[0][1],
        )
        timing = Timing(found, 0.0, frequency)
        if score > LEAST_MATCH and (confirmed := _confirm(waveform, window, timing)):
            return changed(confirmed, start=found - settings.format.preamble.start * symbol)
    return None


def _confirm(waveform: Waveform, window: Window, timing: Timing) -> Timing | None:
    """None unless a beacon follows the preamble; or else the timing, refined if need be.

    The preamble is the beacon's only pilot, so that it can be read whatever the relay's settings.
    """
    settings, band, head = waveform.settings, waveform.beacon_band, PREAMBLE_SYMBOLS
    count = head + beacon_symbols(settings.fft_size)
    received = np.ascontiguousarray(waveform.symbols(window, timing, count)[0][..., band])
    if received.shape[1] < count:
        return None
    known = np.zeros(received.shape[1:], np.complex64)
    known[:head] = waveform.preambles[RELAY][:, band]
    measured = np.mean(received[:, :head] * known[:head].conj(), axis=1).T
    delays = delays_for(settings.fft_size, settings.prefix, len(measured))
    channel, variance = delays.smooth(measured)
    reader = control_code.Reader(channel, PREAMBLE_SYMBOLS * variance)
    beacon = read_beacon(reader, received[:, head:])
    if beacon is None:
        return None
    settings.beacon.check(beacon)
    # The preamble's edges bias the repetition's estimate by up to 2% of a subcarrier. Over the
    # sounding of a relay with many antennas, that rotates the phase so far that no header is read.
    settings.beacon.write(known[head:])
    phases = np.unwrap(np.angle(np.einsum("ask,sk,ka->s", received, known.conj(), channel.conj())))
    slope = float(np.polyfit(np.arange(len(phases)), phases, 1)[0])  # radians a symbol
    if abs(slope) * settings.antennas[1] < _HARMLESS_ROTATION:
        return timing
    return Timing(timing.start, 0.0, timing.frequency + slope / math.tau / settings.symbol_samples)
