"""A design of your own: twrelay sweep --methods none,examples/eigen_method.py:eigenbeams"""

import numpy as np
from gnuradio import twrelay


@twrelay.per_link
def eigenbeams(
    link: twrelay.Link, streams: tuple[int, int], *, backoff: float = 1.0
) -> tuple[np.ndarray, ...]:
    """Each source sends on its uplink's strongest modes, and the relay does its best with that."""
    sources = []
    for h, power, count in zip((link.h1, link.h2), link.power[:2], streams, strict=True):
        modes = np.linalg.svd(h)[2].conj().T[:, :count]
        sources.append(modes * np.sqrt(backoff * power / max(count, 1)))
    return *sources, twrelay.design(link, "direct", sources=sources).ar
