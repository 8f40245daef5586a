"""No precoding: every node sends at full power through a scaled identity."""

import numpy as np
from numpy.typing import ArrayLike

from ..common.linalg import Matrices
from .link import Link, read_sources
from .result import Design, at_full_relay_power
from .traits import method

Sources = tuple[ArrayLike, ArrayLike] | None


@method(rotation_free=True)
def design_none(link: Link, streams: tuple[int, int], *, sources: Sources = None) -> Design:
    a1, a2 = plain_or_given(link, streams, sources)
    return at_full_relay_power(link, a1, a2, np.eye(link.relay_antennas, dtype=np.complex128))


def plain_or_given(
    link: Link, streams: tuple[int, int], sources: Sources
) -> tuple[Matrices, Matrices]:
    """A_1 and A_2 for a method that does not precode at the sources."""
    if sources is not None:
        return read_sources(sources, link, streams)
    return identity_precoder(link, 1, streams[0]), identity_precoder(link, 2, streams[1])


def identity_precoder(link: Link, source: int, streams: int) -> Matrices:
    """√(τ/d) I of shape (…, N, d) for source 1 or 2; a single stream uses all antennas equally."""
    n = (link.h1 if source == 1 else link.h2).shape[-1]
    pattern = np.ones((n, 1)) if streams == 1 else np.eye(n, streams)
    power = link.power[..., source - 1, None, None]
    return (np.sqrt(power / max(pattern.sum(), 1)) * pattern).astype(np.complex128)
