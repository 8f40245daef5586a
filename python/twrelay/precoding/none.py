"""No precoding: every node sends at full power through a scaled identity."""

import numpy as np

from ..common.linalg import Matrices
from .link import Link
from .result import Design, at_full_relay_power


def design_none(link: Link, streams: tuple[int, int]) -> Design:
    a1, a2 = (identity_precoder(link, source, d) for source, d in enumerate(streams, start=1))
    return at_full_relay_power(link, a1, a2, np.eye(link.relay_antennas, dtype=np.complex128))


def identity_precoder(link: Link, source: int, streams: int) -> Matrices:
    """√(τ/d) I of shape (…, N, d) for source 1 or 2; a single stream uses all antennas equally."""
    n = link.source_antennas
    pattern = np.ones((n, 1)) if streams == 1 else np.eye(n, streams)
    power = link.power[..., source - 1, None, None]
    return (np.sqrt(power / max(pattern.sum(), 1)) * pattern).astype(np.complex128)
