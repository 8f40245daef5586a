"""The unit of work: one curve at one SNR on one chunk of channels.

Its result depends on nothing but its own fields, so it can run anywhere and any number of times.
"""

import math
import pickle
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...channels.rayleigh import rayleigh_channels
from ...channels.sets import Channels
from ...precoding.link import Link
from ...precoding.methods import design, method_options
from ...precoding.result import Design
from .shipping import MethodFile, method_here
from .simulate import Traffic, draw_traffic, transmit
from .spec import Curve
from .tally import Moments, Tally

# Changing these, or how numbers are drawn, changes results: it needs a new checkpoint version.
CHUNK_LINKS = 250
_BLOCK_SYMBOLS = 256
_CHANNEL_STREAM, _TRAFFIC_STREAM = 3, 4


@dataclass(frozen=True)
class Task:
    curve: Curve
    antennas: tuple[int, int]
    snr_db: float
    chunk: int
    links: int
    seed: int
    symbols: int
    reciprocal: bool
    gain2: float
    channels: Channels | None  # this chunk of a channel file
    method_file: MethodFile | None

    def link(self) -> Link:
        channels = self.channels
        if channels is None:
            # Always a whole chunk, so that a longer sweep begins with a shorter one's channels.
            rng = np.random.default_rng([self.seed, _CHANNEL_STREAM, self.chunk])
            channels = rayleigh_channels(rng, self.antennas, CHUNK_LINKS, self.reciprocal)
        channels = channels.with_gain2(self.gain2)
        power = (10 ** (self.snr_db / 10),) * 3
        return Link(channels.h1, channels.h2, channels.g1, channels.g2, power)[: self.links]

    def design(self, link: Link) -> Design:
        curve = self.curve
        method = method_here(self.method_file) if self.method_file else curve.method
        options = dict(curve.options)
        if "seed" in method_options(method):
            options.setdefault("seed", self.seed)
        return design(
            link, method, curve.streams, curve.balance, receiver=curve.receiver, **options
        )

    def run(self) -> Tally:
        link = self.link()
        chosen = self.design(link)
        squared_error, bit_errors = np.zeros(self.links), np.zeros(self.links, np.int64)
        for block in range(math.ceil(self.symbols / _BLOCK_SYMBOLS)):
            length = min(_BLOCK_SYMBOLS, self.symbols - block * _BLOCK_SYMBOLS)
            traffic = _traffic(self.seed, self.chunk, block, self.antennas, self.links, length)
            block_error, block_bit_errors = transmit(link, chosen, traffic)
            squared_error += block_error
            bit_errors += block_bit_errors
        if not (squared_error < 1e150).all():  # its square has to fit too
            raise ValueError("the simulated error overflows double precision")
        bits = 2 * sum(chosen.streams) * self.symbols
        return Tally(
            Moments.of(squared_error / self.symbols),
            Moments.of(chosen.total_mse),
            Moments.of(bit_errors / bits),
            int(bit_errors.sum()),
            bits * self.links,
        )

    def __str__(self) -> str:
        first = self.chunk * CHUNK_LINKS
        return (
            f"{self.curve.label} at {self.snr_db:g} dB on channels {first + 1} to "
            f"{first + self.links}"
        )


def run_pickled(pickled: bytes) -> Tally | str:
    """What a worker calls. A failure comes back as text: a user's exception may not pickle."""
    task = pickle.loads(pickled)
    try:
        return task.run()
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        return f"{task} failed: {kind}{error}"


@lru_cache(maxsize=1)  # a worker's next task is mostly on the same chunk
def _traffic(
    seed: int, chunk: int, block: int, antennas: tuple[int, int], links: int, length: int
) -> Traffic:
    rng = np.random.default_rng([seed, _TRAFFIC_STREAM, chunk, block])
    return draw_traffic(rng, antennas, links, length)
