"""Estimates a source's echo and partner channels from one forwarded frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..bindings import _decisions, _dsp
from ..precoding.linalg import (
    Matrices,
    Reals,
    adjoint,
    diagonal,
    matched_filter,
    mmse_weights,
    squared_norm,
    zf_weights,
)
from .layout import Layout
from .modulation import Constellation
from .records import Symbols

_MOST_ROUNDS = 6
_SETTLED = 2e-4  # a round that moves the decoder's output by less of the MSE is the last
_TINY = 1e-12


@dataclass(frozen=True)
class Fit:
    """y = E s_own + F s_partner + noise of covariance C, on each subcarrier."""

    echo: Matrices  # E (K, N, own streams)
    partner: Matrices  # F (K, N, partner's streams)
    noise_cov: Matrices  # C (K, N, N)

    @cached_property
    def weights(self) -> Matrices:
        return mmse_weights(self.partner, self.noise_cov)

    @cached_property
    def error_cov(self) -> Matrices:
        return np.eye(self.partner.shape[-1]) - self.weights @ self.partner

    @cached_property
    def stream_mse(self) -> Reals:
        """(K, streams), kept off 0 and 1 so that the SINR and its inverse stay finite."""
        return np.clip(diagonal(self.error_cov), 1e-9, 1 - 1e-6)

    @property
    def zf_stream_mse(self) -> Reals:
        weights = zf_weights(self.partner, self.noise_cov)
        return np.clip(diagonal(weights @ self.noise_cov @ adjoint(weights)), 1e-9, 1e9)

    def for_zero_forcing(self) -> "Fit":
        """An MMSE decoder that is told of next to no noise is the ZF decoder."""
        return Fit(self.echo, self.partner, 1e-6 * self.noise_cov)


def fit_channels(
    heard: Symbols, own: Symbols, partner: int, streams: int, points: Constellation, layout: Layout
) -> tuple[Fit, Symbols, Symbols]:
    """Starts from the pilots, then refits on the own symbols and the partner's soft decisions.

    Pilots alone would cost about 1 dB. Fitting the end-to-end channels here means that stale
    precoders cost only optimality: they cannot break the cancellation of the echo.

    Also returns the signals that the fit is for: `heard` turned back by the partner's phase in each
    symbol, and `own` turned by what the echo's phase differs from it.
    """
    known, count = layout.pilots[partner][:streams], layout.pilot_symbols
    pilots = np.concatenate([own[:, :count], known[:, :count]])
    fit, phases = _fit_pilots(heard[:, :count], pilots, len(own)), None
    for _ in range(_MOST_ROUNDS):
        turned, symbols, variance, phases = _decisions.decide(
            heard,
            own,
            known,
            layout.is_pilot,
            fit.echo,
            fit.partner,
            fit.weights,
            matched_filter(fit.echo, fit.noise_cov),
            fit.stream_mse,
            points.bits,
            layout.phase_noise,
            phases,
        )
        doubt = _doubt(fit, variance, layout.cells / heard.shape[2])
        last, fit = fit, _refit(fit, turned, symbols, doubt)
        moved = squared_norm(last.weights @ (fit.partner - last.partner)).sum()
        if moved <= _SETTLED * last.stream_mse.sum():
            break
    return fit, turned, symbols[: len(own)]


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


def _doubt(fit: Fit, variance: Reals, count: float) -> Matrices:
    """What the soft decisions lack of the true symbols' Gram matrix, (K, streams, streams).

    Streams are decided one by one, so their errors are correlated as the decoder's are, to the
    extent (`slope`) that a decision follows its input. Leaving that out biases F at low SINR.
    """
    slope = np.minimum(variance / (count * fit.stream_mse), 1)
    firm = 1 - slope
    doubt = count * fit.error_cov * (1 - firm[:, :, None] * firm[:, None, :])
    streams = np.arange(variance.shape[1])
    doubt[:, streams, streams] = variance
    return doubt


def _refit(fit: Fit, heard: Symbols, symbols: Symbols, doubt: Matrices) -> Fit:
    """The M step of expectation-maximisation.

    It corrects the last fit from its residual, which keeps single precision enough at any SNR.
    """
    own_streams = fit.echo.shape[-1]
    unknowns, count, _ = symbols.shape
    channels = np.concatenate([fit.echo, fit.partner], axis=-1)
    residual = _residual(channels, symbols, heard)
    unexplained = fit.partner @ doubt

    gram = _dsp.correlate(symbols, symbols) + _TINY * np.eye(unknowns)
    gram[:, own_streams:, own_streams:] += doubt
    pull = _dsp.correlate(residual, symbols)
    pull[..., own_streams:] -= unexplained
    step = adjoint(np.linalg.solve(gram, adjoint(pull)))

    scatter = _dsp.correlate(residual, residual)
    scatter += unexplained @ adjoint(fit.partner) - step @ adjoint(pull)
    channels += step
    return Fit(
        channels[..., :own_streams], channels[..., own_streams:], scatter / (count - unknowns)
    )
