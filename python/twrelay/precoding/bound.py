"""What no relaying scheme with two equal slots can beat."""

import numpy as np

from ..common.linalg import Matrices, Reals
from .link import Link


def cut_set_bound(link: Link) -> tuple[Reals, Reals]:
    """Upper bounds on `Design.rate1` and `rate2`, each of the link's batch shape.

    A direction carries at most half the capacity of its worse hop. Each hop has its sender's whole
    power, the relay's too, so the two bounds cannot be met at once. A dead hop gives 0.
    """
    if not isinstance(link, Link):
        raise ValueError(f"link must be a Link, not {type(link).__name__}")

    def hop(channel: Matrices, sender: int, receiver: int) -> Reals:
        return _capacity(channel, link.power[..., sender] / link.noise[..., receiver])

    return (
        np.minimum(hop(link.h2, 1, 2), hop(link.g1, 2, 0)) / 2,
        np.minimum(hop(link.h1, 0, 2), hop(link.g2, 2, 1)) / 2,
    )


def _capacity(channel: Matrices, snr: Reals) -> Reals:
    """max log₂ det(I + H Q Hᴴ) over Tr Q ≤ snr, by water-filling; H is (…, rx, tx)."""
    gains = np.linalg.svd(channel, compute_uv=False) ** 2 * snr[..., None]
    floors = 1 / gains.clip(min=1e-150)
    # With the k strongest modes in use, the water stands at (1 + Σ floors) / k. The least is right.
    levels = (1 + floors.cumsum(axis=-1)) / np.arange(1, floors.shape[-1] + 1)
    return np.log2((levels.min(axis=-1, keepdims=True) / floors).clip(min=1)).sum(axis=-1)
