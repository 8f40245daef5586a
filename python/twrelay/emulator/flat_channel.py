"""The flat channel. GNU Radio refuses stream cycles, so each node has a sink and a source on it."""

import math
from functools import lru_cache
from os import PathLike

import numpy as np

from ..blocks.runtime.frame_block import Finished, Frame, FrameBlock
from ..channels.fading import DEFAULT_SAMPLE_RATE, Fading, Realisations
from ..channels.sets import Channels
from ..common.checks import real_number, whole_number
from ..common.notices import log
from ..files.channels import ChannelFile, load_channels
from ..protocol.frame.records import Downlink, Slot, Symbols, Uplink
from ..protocol.frame.settings import RELAY, FlatSettings, node_index
from .flat_medium import Burst, FlatMedium

MAX_FRAMES = 10**8
MAX_DECIBELS = 150
MAX_LOSS = 0.9
FILE_HOLD = 20
FRAME_SECONDS = 0.02  # for Doppler; the channel stands still within a frame


def check_decibels(name: str, value: float) -> float:
    return real_number(name, value, -MAX_DECIBELS, MAX_DECIBELS, "dB")


class FlatChannel:
    """The paper's channel: K flat subcarriers, with no radio faults and no synchronisation.

    Nodes reach it only through `flat_channel_source` and `flat_channel_sink`.

    Args:
        settings: the link's settings.
        snr: in dB; sets every τ/σ² for channels of unit mean power.
        channel: a channel file; random fading by default.
        hold: frames per realisation. By default fading is static and a file's last 20 frames.
        gain2: in dB, on H_2 and G_2.
        loss: the share of frames in which a burst misses one of its receivers.
        frames: the flowgraph ends after so many; by default it runs until it is stopped.
        seed: of the fading, the noise and the losses.
        doppler: in Hz, for frames of 20 ms. This and the next three are the fading model's.
        k_factor: the direct path's power over that of the scattered ones.
        correlation: between neighbouring antennas, at both ends.
        delay_spread: RMS, in seconds; by default the subcarriers fade independently.
        sample_rate: the band in Hz that the subcarriers span, for `delay_spread`.
    """

    def __init__(
        self,
        settings: FlatSettings,
        snr: float = 20.0,
        channel: str | PathLike[str] | ChannelFile | None = None,
        *,
        hold: int | None = None,
        gain2: float = 0.0,
        loss: float = 0.0,
        frames: int | None = None,
        seed: int = 0,
        doppler: float = 0.0,
        k_factor: float = 0.0,
        correlation: float = 0.0,
        delay_spread: float | None = None,
        sample_rate: float = DEFAULT_SAMPLE_RATE,
    ) -> None:
        self.settings = settings
        if not 0 <= loss <= MAX_LOSS:
            raise ValueError(f"loss must be from 0 to {MAX_LOSS}, not {loss}")
        seed = whole_number("seed", seed, 0, 2**63)
        self._gain2 = check_decibels("gain2", gain2)
        self._hold = MAX_FRAMES if hold is None else whole_number("hold", hold, 1, MAX_FRAMES)
        self.fading = fading = Fading(k_factor, correlation, delay_spread, doppler)
        rate = real_number("sample_rate", sample_rate, 1e3, 1e10, "Hz")

        @lru_cache(maxsize=2)
        def drawn(index: int) -> Realisations:
            rng, size = np.random.default_rng([seed, 1, index]), (1, settings.subcarriers)
            return Realisations(
                fading,
                rng,
                settings.antennas,
                *size,
                reciprocal=settings.reciprocal,
                sample_rate=rate,
            )

        self._drawn, self._file, self._count = drawn, None, MAX_FRAMES
        if channel:
            fading.refuse_with_file()
            self._file = _fitting_file(channel, settings)
            self._count, self._hold = self._file.count, hold or FILE_HOLD
        self.at(0)  # refuses a model that is too large
        ratio = 10 ** (check_decibels("snr", snr) / 10)
        *at_sources, at_relay = settings.power
        self.noise = (at_relay / ratio, at_relay / ratio, math.prod(at_sources) ** 0.5 / ratio)
        if frames is not None:
            frames = whole_number("frames", frames, 1, MAX_FRAMES)
        self.medium = FlatMedium(self.at, self.noise, settings.delay, loss, seed, frames)

    def __repr__(self) -> str:
        snr = 10 * math.log10(self.settings.power[RELAY] / self.noise[0])
        return f"<FlatChannel at {snr:.3g} dB for {self.settings!r}>"

    def index_at(self, frame: int) -> int:
        return frame // self._hold % self._count

    def at(self, frame: int) -> Channels:
        """The true h1, h2, g1 and g2 of a frame."""
        index = self.index_at(frame)
        if self._file:
            return self._file.realisation(index).with_gains(0, self._gain2)
        return self._drawn(index).at(frame * FRAME_SECONDS)[0].with_gains(0, self._gain2)


def _fitting_file(
    channel: str | PathLike[str] | ChannelFile, settings: FlatSettings
) -> ChannelFile:
    file = channel if isinstance(channel, ChannelFile) else load_channels(channel)
    if file.whole and len(file.whole.bins) == settings.subcarriers:
        log.warning(
            f"the zero bins are put back, as {settings.subcarriers} subcarriers are asked for"
        )
        file = file.whole
    shape = (file.channels.antennas, file.channels.h1.shape[1])
    if shape != (settings.antennas, settings.subcarriers):
        raise ValueError(
            f"the channel file is for antennas {shape[0]} and {shape[1]} subcarriers, but the "
            f"settings say {settings.antennas} and {settings.subcarriers}"
        )
    return file


class flat_channel_sink(FrameBlock):
    """Takes what `node` sends into a `FlatChannel`, with a port for each antenna."""

    def __init__(self, channel: FlatChannel, node: str) -> None:
        self._node = node_index(node)
        settings = channel.settings
        antennas = settings.node_antennas(self._node)
        super().__init__(f"flat_channel_sink ({node})", antennas, 0, settings.subcarriers)
        self._medium = channel.medium

    def process(self, record: Uplink | Downlink, symbols: Symbols) -> None:
        if isinstance(record, Downlink) != (self._node == RELAY):
            raise TypeError(f"it was given a {type(record).__name__}: check its Node parameter")
        self._medium.transmit(self._node, record.frame, Burst(symbols, record))

    def start(self) -> bool:
        self._medium.resume(self._node)
        return super().start()

    def stop(self) -> bool:
        self._medium.hang_up(self._node)
        return super().stop()


class flat_channel_source(FrameBlock):
    """Gives what `node` receives from a `FlatChannel`, one slot at a time."""

    def __init__(self, channel: FlatChannel, node: str) -> None:
        self._node = node_index(node)
        settings = channel.settings
        antennas = settings.node_antennas(self._node)
        super().__init__(f"flat_channel_source ({node})", 0, antennas, settings.subcarriers)
        self._medium = channel.medium
        self._medium.listen(self._node, self.wake)

    def produce(self) -> Frame | None:
        if self._medium.finished(self._node):
            raise Finished
        received = self._medium.receive(self._node)
        return (
            Frame(Slot(received.frame, received.messages), received.symbols) if received else None
        )
