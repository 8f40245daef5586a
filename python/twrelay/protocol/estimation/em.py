"""Estimates a source's echo and partner channels from one forwarded frame. See lib/estimation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...bindings import _decisions
from ...common.linalg import Matrices, Reals, adjoint, diagonal, mmse_weights, zf_weights
from ..coding.modulation import Constellation
from ..frame.layout import Layout
from ..frame.records import Symbols

_MOST_ROUNDS = 14  # 64-QAM near its threshold needs about ten, or a few symbols keep a wrong phase
_SETTLED = 1e-3  # no further round once all that are left would gain less of the MSE


@dataclass(frozen=True)
class Fit:
    """y = E s_own + F s_partner + noise of covariance C, on each subcarrier."""

    echo: Matrices  # E (K, N, own streams)
    partner: Matrices  # F (K, N, partner's streams)
    noise_cov: Matrices  # C (K, N, N)
    stream_mse: Reals  # (K, streams), kept off 0 and 1 so that the SINR and its inverse are finite

    @cached_property
    def weights(self) -> Matrices:
        return mmse_weights(self.partner, self.noise_cov)

    def for_zero_forcing(self) -> "Fit":
        """An MMSE decoder that is told of next to no noise is the ZF decoder."""
        weights = zf_weights(self.partner, self.noise_cov)
        mse = np.clip(diagonal(weights @ self.noise_cov @ adjoint(weights)), 1e-9, 1e9)
        return replace(self, noise_cov=1e-6 * self.noise_cov, stream_mse=mse)


def fit_channels(
    received: Symbols,
    own: Symbols,
    partner: int,
    streams: int,
    points: Constellation,
    layout: Layout,
) -> tuple[Fit, Symbols, Symbols]:
    """Starts from the pilots, then refits on the own symbols and the partner's soft decisions.

    Pilots alone would cost about 1 dB. Fitting the end-to-end channels here means that stale
    precoders cost only optimality: they cannot break the cancellation of the echo.

    Also returns the signals that the fit is for: `received` derotated by the partner's phase in
    each symbol, and `own` rotated by what the echo's phase differs from it.
    """
    echo, channel, noise_cov, mse, received, own = _decisions.fit(
        received,
        own,
        layout.pilots[partner][:streams],
        layout.is_pilot,
        layout.pilot_symbols,
        points.bits,
        layout.phase_noise,
        _MOST_ROUNDS,
        _SETTLED,
    )
    return Fit(echo, channel, noise_cov, mse), received, own
