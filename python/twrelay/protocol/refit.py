"""Estimates a source's echo and partner channels from one forwarded frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..bindings import _decisions, _dsp
from ..precoding.linalg import Matrices, adjoint, mmse_weights
from .layout import Layout
from .modulation import Constellation
from .records import Symbols

_ROUNDS = 2
_TINY = 1e-12


@dataclass(frozen=True)
class Fit:
    """y = E s_own + F s_partner + noise of covariance C, on each subcarrier."""

    echo: Matrices  # E (K, N, own streams)
    partner: Matrices  # F (K, N, partner's streams)
    noise_cov: Matrices  # C (K, N, N)

    def decoder(self) -> tuple[Matrices, NDArray[np.float64]]:
        """The MMSE weights, and the MSE (K, streams) that they should give."""
        weights = mmse_weights(self.partner, self.noise_cov)
        gain = np.einsum("kdn,knd->kd", weights, self.partner).real
        return weights, np.clip(1 - gain, 1e-9, 1 - 1e-6)


def fit_channels(
    heard: Symbols, own: Symbols, partner: int, streams: int, points: Constellation, layout: Layout
) -> Fit:
    """Starts from the pilots, then refits on the own symbols and the partner's soft decisions.

    Pilots alone would cost about 1 dB. Fitting the end-to-end channels here means that stale
    precoders cost only optimality: they cannot break the cancellation of the echo.
    """
    symbols = np.empty((len(own) + streams, *own.shape[1:]), np.complex64)
    symbols[: len(own)] = own
    decisions = symbols[len(own) :]
    layout.restore_pilots(partner, decisions)
    pilots = layout.pilot_symbols
    fit = _fit_pilots(heard[:, :pilots], symbols[:, :pilots], len(own))

    cancelled = np.empty(heard.shape, np.complex64)
    for _ in range(_ROUNDS):
        weights, mse = fit.decoder()
        _dsp.subtract_product(fit.echo.astype(np.complex64), own, heard, cancelled)
        _dsp.multiply(weights.astype(np.complex64), cancelled, decisions)
        doubt = _decisions.soften(decisions[:, pilots:], mse, points.bits)
        layout.restore_pilots(partner, decisions)
        fit = _refit(fit, heard, symbols, doubt)
    return fit


def _residual(channels: Matrices, symbols: Symbols, heard: Symbols) -> Symbols:
    residual = np.empty(heard.shape, np.complex64)
    _dsp.subtract_product(channels.astype(np.complex64), symbols, heard, residual)
    return residual


def _fit_pilots(heard: Symbols, pilots: Symbols, own_streams: int) -> Fit:
    antennas, count, _ = heard.shape
    channels = _dsp.correlate(heard, pilots) / count
    residual = _residual(channels, pilots, heard)
    spare = max(count - len(pilots), 1)
    measured = _dsp.correlate(residual, residual) / spare
    # A covariance from so few samples is nearly singular, so it is shrunk towards white noise.
    white = np.einsum("knn->k", measured)[:, None, None] / antennas * np.eye(antennas)
    noise_cov = (spare * measured + antennas * white) / (spare + antennas)
    return Fit(channels[..., :own_streams], channels[..., own_streams:], noise_cov)


def _refit(fit: Fit, heard: Symbols, symbols: Symbols, doubt: NDArray[np.float64]) -> Fit:
    """The M step of expectation-maximisation; `doubt` (K, streams) sums the decisions' variance.

    It corrects the last fit from its residual, which keeps single precision enough at any SNR.
    """
    own_streams = fit.echo.shape[-1]
    unknowns, count, _ = symbols.shape
    channels = np.concatenate([fit.echo, fit.partner], axis=-1)
    residual = _residual(channels, symbols, heard)
    unexplained = fit.partner * doubt[:, None, :]

    gram = _dsp.correlate(symbols, symbols) + _TINY * np.eye(unknowns)
    decided = np.arange(own_streams, unknowns)
    gram[:, decided, decided] += doubt
    pull = _dsp.correlate(residual, symbols)
    pull[..., own_streams:] -= unexplained
    step = adjoint(np.linalg.solve(gram, adjoint(pull)))

    scatter = _dsp.correlate(residual, residual)
    scatter += unexplained @ adjoint(fit.partner) - step @ adjoint(pull)
    channels += step
    return Fit(
        channels[..., :own_streams], channels[..., own_streams:], scatter / (count - unknowns)
    )
