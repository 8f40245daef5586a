"""The random numbers of one chunk of a flat sweep. They are the same at all of its points.

A change in how they are drawn would give a folder's new points other channels than its old ones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...channels.fading import Realisations, complex_normal
from ...channels.sets import Channels
from ...common.antennas import Antennas, by_node
from ...common.linalg import Matrices
from ...precoding.link import Link
from ...protocol.coding.modulation import Constellation, constellation
from ...protocol.frame.records import Labels
from .conditions import MODULATIONS, Conditions

_CHUNK_LINKS = 250
_BLOCK_SYMBOLS = 256
_CHANNEL_STREAM, _TRAFFIC_STREAM, _ERROR_STREAM = 3, 4, 5


def chunk_channels(given: Conditions) -> int:
    return max(_CHUNK_LINKS // given.width, 1)


def draw_links(
    given: Conditions, antennas: Antennas, chunk: int, count: int, file: Channels | None
) -> tuple[Link, Link]:
    """`count` true channels, a link for each subcarrier, and the same as the designer knows them.

    With perfect CSI the two are one object. `file` has this chunk's links, if they are not drawn.
    """

    def link(channels: Channels) -> Link:
        scaled = channels[:count].with_gains(*given.gains_db)
        h1, h2, g1, g2 = (each.reshape(-1, *each.shape[-2:]) for each in scaled)
        return Link(h1, h2, g1, g2, given.power)

    if file:
        true = known = link(file)
    else:
        # Always a whole chunk, so that a longer sweep begins with a shorter one's channels.
        drawn = Realisations(
            given.fading,
            np.random.default_rng([given.seed, _CHANNEL_STREAM, chunk]),
            antennas,
            chunk_channels(given),
            given.width,
            reciprocal=not given.independent,
            sample_rate=given.sample_rate,
        )
        true = link(drawn.at())
        known = link(drawn.at(-given.csi_age)) if given.doppler else true
    if given.csi_error:
        rng = np.random.default_rng([given.seed, _ERROR_STREAM, chunk])
        h1, h2, g1, g2 = (
            each + math.sqrt(given.csi_error) * complex_normal(rng, each.shape)
            for each in (known.h1, known.h2, known.g1, known.g2)
        )
        known = Link(h1, h2, g1, g2, given.power)
    return true, known


@dataclass(frozen=True)
class Traffic:
    """Unit-power symbols and noise, each (link, antenna or stream, symbol)."""

    points: Constellation
    labels: Labels  # for each source as many streams as may be, of which a design uses the first
    symbols: Matrices
    noise: tuple[Matrices, ...]  # at source 1, source 2 and the relay


def draw_traffic(
    given: Conditions, antennas: Antennas, chunk: int, links: int
) -> Iterator[Traffic]:
    """In blocks, which bounds the memory."""
    for block, first in enumerate(range(0, given.symbols, _BLOCK_SYMBOLS)):
        seed, length = (
            (given.seed, _TRAFFIC_STREAM, chunk, block),
            min(_BLOCK_SYMBOLS, given.symbols - first),
        )
        yield _traffic(seed, MODULATIONS[given.modulation], antennas, links, length)


@lru_cache(maxsize=1)  # a worker's next task is mostly on the same chunk
def _traffic(
    seed: tuple[int, ...], bits: int, antennas: Antennas, links: int, length: int
) -> Traffic:
    rng, points = np.random.default_rng(seed), constellation(bits)
    shape = 2, links, min(antennas[::2])
    drawn = rng.integers(0, 2, (*shape, bits * length), np.uint8)
    labels = points.to_labels(np.bitwise_xor(drawn.ravel(), 1)).reshape(
        *shape, length
    )  # a drawn 0 is positive
    noise = tuple(complex_normal(rng, (links, count, length)) for count in by_node(antennas))
    return Traffic(points, labels, points.modulate(labels).astype(complex), noise)
