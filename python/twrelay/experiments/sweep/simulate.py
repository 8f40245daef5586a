"""Sends QPSK symbols and noise through both slots of a batch of links."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...channels.rayleigh import complex_normal
from ...common.linalg import Matrices, Reals, squared_norm
from ...precoding.link import Link
from ...precoding.result import Design


@dataclass(frozen=True)
class Traffic:
    """Unit-power symbols and noise, each (link, antenna or stream, symbol)."""

    symbols: tuple[Matrices, ...]  # N streams for each source, of which a design uses the first d
    noise: tuple[Matrices, ...]  # at source 1, source 2 and the relay


def draw_traffic(
    rng: np.random.Generator, antennas: tuple[int, int], links: int, length: int
) -> Traffic:
    n, m = antennas
    bits = rng.integers(0, 2, (2, links, n, 2 * length), np.uint8)
    symbols = ((1.0 - 2.0 * bits) * np.sqrt(0.5)).view(complex)
    noise = tuple(complex_normal(rng, (links, count, length)) for count in (n, n, m))
    return Traffic(tuple(symbols), noise)


def transmit(link: Link, design: Design, traffic: Traffic) -> tuple[Reals, NDArray[np.int64]]:
    """Each link's squared error and bit errors, summed over both directions and all symbols."""
    s1, s2 = (s[:, :d] for s, d in zip(traffic.symbols, design.streams, strict=True))
    n1, n2, nr = (
        np.sqrt(link.noise[:, node, None, None]) * noise for node, noise in enumerate(traffic.noise)
    )
    up1, up2 = link.h1 @ design.a1, link.h2 @ design.a2
    forwarded = design.ar @ (up1 @ s1 + up2 @ s2 + nr)

    squared_error, bit_errors = np.zeros(len(s1)), np.zeros(len(s1), np.int64)
    for g, noise, up, own, w, wanted in (
        (link.g1, n1, up1, s1, design.w1, s2),
        (link.g2, n2, up2, s2, design.w2, s1),
    ):
        received = g @ forwarded + noise
        echo = (g @ design.ar @ up) @ own
        estimate = w @ (received - echo)
        squared_error += squared_norm(estimate - wanted)
        wrong = (estimate.view(float) < 0) != (wanted.view(float) < 0)
        bit_errors += np.count_nonzero(wrong, axis=(1, 2))
    return squared_error, bit_errors
