"""The signals that every node knows, and the way between symbols and samples."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....bindings import _csi, _modem
from ....common.antennas import by_node
from ....common.linalg import Matrices
from ...estimation.delays import delays_for
from ...frame.records import ChannelEstimate, Symbols
from ...frame.sequences import known_phases, orthogonal_pilots
from ...frame.settings import RELAY
from ...frame.tx_context import Timing
from ...wire.beacon import PREAMBLE_KEY, beacon_band
from ...wire.control_code import Reader
from .interference import ReceivedBurst
from .settings import MAX_ANTENNA_RMS, OfdmSettings

Samples = NDArray[np.complex64]  # (antennas, samples)

_CYCLIC_DELAY = 1.5  # samples, either way
_PATHS = 7  # adjacent delays that hold most of a channel's power
LEAST_MATCH = 0.3  # noise alone scores about 0.05, and a tone about 0.15


@dataclass(frozen=True)
class Window:
    """Received samples; the first is sample `start` of the own clock."""

    start: int
    samples: Samples
    dc: NDArray[np.complex64]
    scale: float = 1.0  # undoes the changes of the receive gain
    powers: NDArray[np.float32] = field(
        default_factory=lambda: np.zeros(0, np.float32)
    )  # by symbol


class Sounding(NamedTuple):
    reader: Reader  # for the burst's control
    channel: ChannelEstimate | None  # None if interference hit it
    late: float  # in samples


class Waveform:
    def __init__(self, settings: OfdmSettings) -> None:
        self.settings = settings
        (n1, n2, m), k = by_node(settings.antennas), settings.subcarriers
        self.delays = delays_for(settings.fft_size, settings.prefix, k)
        edge = (k - beacon_band(settings.fft_size)) // 2
        self.beacon_band = slice(edge, k - edge)
        self.beams = [self._beam(antennas) for antennas in (n1, n2, m)]
        # On half of the subcarriers, a source's control has twice the power.
        self._control_beams = [
            np.array(beam.T * (1 if node == RELAY else math.sqrt(2)), complex, order="C")
            for node, beam in enumerate(self.beams)
        ]
        self.preambles = [self._preamble(node) for node in range(3)]
        self._references = [
            self._samples(cells[None], Timing(0), 1 / k, (0, 0))[0] for cells in self.preambles
        ]
        pilots = [
            *np.split(orthogonal_pilots(n1 + n2, n1 + n2, k), [n1]),
            orthogonal_pilots(m, m, k),
        ]
        self.soundings = [each / math.sqrt(len(each)) for each in pilots]
        self._sounders = [
            np.ascontiguousarray(each.conj().T / each.shape[1] * len(each), np.complex64)
            for each in self.soundings
        ]

    def _beam(self, antennas: int) -> Matrices:
        """(antennas, K) of unit power: cyclic delays, so that no channel nulls all of control."""
        delays = np.linspace(-1, 1, antennas) * _CYCLIC_DELAY * (antennas > 1)
        beam = np.exp(-2j * np.pi * np.outer(delays, self.delays.cycles)) / math.sqrt(antennas)
        return beam.astype(np.complex64)

    def _preamble(self, node: int) -> NDArray[np.complex64]:
        """(2, K). The second symbol continues the first, so it repeats with the FFT size."""
        first = np.zeros(self.settings.subcarriers, np.complex64)
        first[self.beacon_band] = known_phases(first[self.beacon_band].shape, PREAMBLE_KEY, node)
        onward = np.exp(2j * np.pi * self.delays.cycles * self.settings.prefix)
        return np.array([first, first * onward], np.complex64)

    def burst(
        self, node: int, symbols: Symbols, timing: Timing, rest: Symbols | None = None
    ) -> tuple[int, Samples, float]:
        """The sample at which to start, the samples, and the factor on the symbols' power.

        `rest` follows `symbols`. That factor is 1 unless an antenna would exceed its RMS.
        """
        settings = self.settings
        gain = settings.level * math.sqrt(settings.node_antennas(node) / settings.subcarriers)
        parts = (symbols,) if rest is None else (symbols, rest)
        energies = (
            sum(float(np.vdot(part[port], part[port]).real) for part in parts)
            for port in range(len(symbols))
        )
        loudest = max(energies) / sum(part.shape[1] for part in parts)
        factor = min(1.0, MAX_ANTENNA_RMS**2 / (gain**2 * loudest)) if loudest > 0 else 1.0
        start = round(timing.start)
        within = Timing(timing.start - start, timing.drift, timing.frequency)
        pads = settings.head_pad, settings.tail_pad
        samples = self._samples(symbols, within, gain * math.sqrt(factor), pads, rest)
        return start - settings.head_pad, samples, factor

    def _samples(
        self,
        symbols: Symbols,
        timing: Timing,
        gain: float,
        pads: tuple[int, int],
        rest: Symbols | None = None,
    ) -> Samples:
        size, prefix = self.settings.fft_size, self.settings.prefix
        return _modem.modulate(
            symbols, size, prefix, timing.start, timing.drift, timing.frequency, gain, *pads, rest
        )

    def symbols(self, window: Window, timing: Timing, count: int) -> tuple[Symbols, Symbols]:
        """The used subcarriers, and the bins beyond them."""
        settings = self.settings
        first = round(timing.start) - window.start
        samples = window.samples[:, first : first + count * settings.symbol_samples]
        return _modem.demodulate(
            samples,
            window.dc,
            settings.fft_size,
            settings.prefix,
            settings.subcarriers,
            self.delays.early,
            timing.start - round(timing.start),
            timing.drift,
            timing.frequency,
            window.scale * math.sqrt(settings.subcarriers) / settings.level,
        )

    def locate(
        self, node: int, window: Window, first: int, last: int, frequency: float = 0.0
    ) -> tuple[float, float]:
        """The start and the score of the node's preamble within these samples of the window."""
        samples = window.samples[:, first:last]
        start, score = _modem.match(samples, window.dc, self._references[node], frequency, _PATHS)
        return window.start + first + start, score

    def estimate_channel(
        self, sender: int, frame: int, received: Symbols
    ) -> tuple[ChannelEstimate, float]:
        """The channel from its sounding symbols, and by how many samples it is late."""
        measured = _csi.measure(received, self._sounders[sender])
        channel, variance = self.delays.smooth(measured)
        antennas, symbols, _ = self.soundings[sender].shape
        noise = variance * (symbols / antennas)  # times an antenna's pilot energy
        variance *= self.delays.size / len(channel)
        return ChannelEstimate(frame, channel, variance, noise), self.delays.centre(measured)

    def sound(self, sender: int, frame: int, burst: ReceivedBurst, part: slice) -> Sounding:
        """From the sounding symbols, which are this `part` of the burst."""
        channel, late = self.estimate_channel(sender, frame, burst.control[:, part])
        reader = Reader(_csi.steer(channel.matrix, self._control_beams[sender]), channel.noise)
        if burst.is_hit(part):
            return Sounding(reader, None, 0.0)
        if burst.control is not burst.symbols:
            channel, late = self.estimate_channel(sender, frame, burst.symbols[:, part])
        return Sounding(reader, channel, late)
