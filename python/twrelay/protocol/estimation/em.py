"""Decision-directed (EM) estimation of a source's echo and partner channels. See lib/estimation."""

import numpy as np

from ...bindings import _decisions
from ..frame.fit import ChannelFit, Pilots
from ..frame.records import Symbols

_MOST_ROUNDS = 6  # 256-QAM near its threshold needs them all
# Over the air, frames of so many cells come at sample rates where time is short. They get, by
# bits a symbol, the rounds after which the rest would gain about 0.1 dB.
_MANY_CELLS, _HURRIED_ROUNDS = 30_000, {1: 2, 2: 2, 4: 2, 6: 3, 8: _MOST_ROUNDS}
_SETTLED = 1e-3  # no further round once all that are left would gain less of the MSE


def estimate_channels(received: Symbols, own: Symbols, pilots: Pilots) -> ChannelFit:
    """Fits received = e^(jθ) E own + e^(jφ) F partner + noise to one frame.

    `received` is (N, T, K) and `own` (own streams, T, K), both complex64; `own` may have no stream.
    The phases θ and φ wander from symbol to symbol, by `pilots.phase_noise` or by what they show.
    The fit starts from the pilots, and is repeated on the own symbols and the partner's soft
    decisions: pilots alone would cost about 1 dB. Since these are the end-to-end channels, stale
    precoders cannot break the cancellation of the echo.

    If `pilots.varying`, a symbol that fits badly counts for less, and E and F may move as parabolas
    in time. They are then the means over the frame, and `reliability` gives each cell's SINR.

    The fit's `received` is derotated by φ and rid of that movement, and its `own` is rotated by
    θ − φ. Silence gives zeros.
    examples/numpy_estimator.py does the same in NumPy.
    """
    bits = len(pilots.points).bit_length() - 1
    mask = pilots.known.view(np.uint8)
    is_hurried = pilots.varying and mask.size > _MANY_CELLS
    return ChannelFit(
        *_decisions.fit(
            received,
            own,
            pilots.symbols,
            mask,
            pilots.preamble,
            bits,
            pilots.phase_noise,
            pilots.smooth_noise,
            pilots.varying,
            _HURRIED_ROUNDS[bits] if is_hurried else _MOST_ROUNDS,
            _SETTLED,
        )
    )
