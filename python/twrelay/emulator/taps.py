"""Channels as taps one sample apart: their response, a fit to measured CSI, fractional delay."""

from dataclasses import dataclass

import numpy as np

from ..common.linalg import Matrices, Reals
from ..files.channels import ChannelFile

_PROFILE = 10 ** (-0.3 * np.arange(8))
RAYLEIGH_TAP_RMS = np.sqrt(_PROFILE / _PROFILE.sum())

_INTERPOLATOR_ERROR = 10 ** (-45 / 10)
_INTERPOLATOR_PHASES = 1024
_MAX_INTERPOLATOR = 64
_MAX_FITTED_TAPS = 64
_DELAY_STEP = 0.25  # samples
_LEAST_NOISE = 1e-8  # relative; the fit takes no file to be cleaner than this
_UNKNOWN_NOISE = 1e-4  # for a file with too few subcarriers to tell
_FIT_BATCH = 1 << 20  # entries worked on at once


def used_bins(subcarriers: int) -> Reals:
    """−K/2 … −1, 1 … K/2."""
    return np.delete(np.arange(subcarriers + 1.0) - subcarriers // 2, subcarriers // 2)


def delay_response(frequencies: Reals, delays: Reals) -> Matrices:
    """(frequency, delay), for cycles a sample and samples."""
    return np.exp(-2j * np.pi * np.outer(frequencies, delays))


def interpolator(edge: float) -> Reals:
    """The shortest least-squares fractional delay with a mean error of −45 dB from −`edge` to
    `edge` cycles a sample. Row p of P + 1 weighs samples 1 − L/2 … L/2 to give the signal at p/P.
    """
    fractions = np.linspace(0, 1, _INTERPOLATOR_PHASES + 1)
    for length in range(2, _MAX_INTERPOLATOR + 1, 2):
        places = np.arange(length) + 1 - length // 2
        among = np.sinc(2 * edge * (places[:, None] - places)) + 1e-10 * np.eye(length)
        wanted = np.sinc(2 * edge * (places[:, None] - fractions))
        weights = np.linalg.solve(among, wanted)
        if 1 - (weights * wanted).sum(0).min() <= _INTERPOLATOR_ERROR:
            break
    return weights.T


@dataclass(frozen=True)
class FittedTaps:
    taps: Matrices  # (realisation, link, rx × tx, tap), for H1, H2, G1 and G2
    error: float  # ‖fit − file‖ / ‖file‖, apart from the common delays


def fit_taps(file: ChannelFile, fft_size: int, subcarriers: int, prefix: int) -> FittedTaps:
    links = np.stack([h.reshape(*h.shape[:2], -1) for h in vars(file.channels).values()], 1)
    count, _, measured, pairs = links.shape
    if (links == links[:, :, :1]).all():
        return FittedTaps(links[:, :, :1].swapaxes(2, 3), 0.0)
    frequencies = _file_bins(file, fft_size, subcarriers) / fft_size
    length = min(max(prefix * 3 // 4, 1), _MAX_FITTED_TAPS)  # the rest is the interpolator's
    fit = _Fit(frequencies, length, min(fft_size / 2, _MAX_FITTED_TAPS))
    responses = links.reshape(-1, measured, pairs)
    step = max(_FIT_BATCH // (max(measured, len(fit.delays)) * pairs), 1)
    parts = [fit(responses[first : first + step]) for first in range(0, len(responses), step)]
    taps = np.concatenate([taps for taps, _ in parts])
    error = np.sqrt(sum(missed for _, missed in parts) / (_energy(responses).sum() or 1))
    return FittedTaps(taps.swapaxes(1, 2).reshape(count, 4, pairs, length), float(error))


def _file_bins(file: ChannelFile, fft_size: int, subcarriers: int) -> Reals:
    measured, edge = file.channels.h1.shape[1], subcarriers / 2
    if file.subcarriers is None:
        spread = np.linspace(-edge, edge, measured)
        return used_bins(subcarriers) if measured == subcarriers else spread
    bins = file.subcarriers.astype(float)
    if bins.min() < 0 and np.abs(bins).max() <= fft_size / 2:
        return bins
    # An FFT's output comes up to DC from both sides, and a plain count does not.
    across_dc = bins.min() + fft_size - bins.max()
    if bins.min() >= 0 and bins.max() < fft_size and across_dc <= 2 * np.diff(np.sort(bins)).max():
        return np.where(bins < fft_size / 2, bins, bins - fft_size)
    return np.interp(bins, (bins.min(), bins.max()), (-edge, edge))


def _energy(responses: Matrices) -> Reals:
    return (responses.real**2 + responses.imag**2).sum((1, 2))


class _Fit:
    """Least squares with a penalty on the taps' energy that rises with their delay.

    The penalty is as large as what no taps can explain. It keeps the response tame where the file
    has no subcarriers, and of the delays that fit, it picks the one that brings the taps forward.
    """

    def __init__(self, frequencies: Reals, length: int, reach: float) -> None:
        self._frequencies, self._length = frequencies, length
        delays = np.arange(-reach, reach, _DELAY_STEP)
        self.delays = delays[np.argsort(np.abs(delays), kind="stable")]
        self._to_profile = delay_response(frequencies, self.delays).conj().T
        prior = 10 ** (-1.5 * np.arange(length) / length)
        self._spread = np.sqrt(prior / prior.sum())
        basis = delay_response(frequencies, np.arange(length * 1.0)) * self._spread
        self._left, self._gains, self._right = np.linalg.svd(basis, full_matrices=False)

    def __call__(self, responses: Matrices) -> tuple[Matrices, float]:
        """Taps (link, tap, pair) for responses (link, subcarrier, pair), and the energy missed."""
        profile = (np.abs(self._to_profile @ responses) ** 2).sum(2)
        # Evenly spaced subcarriers repeat the peak: take the one nearest to no delay.
        peak = self.delays[(profile >= profile.max(1, keepdims=True) * (1 - 1e-6)).argmax(1)]
        centred = responses * delay_response(peak, self._frequencies).conj()[..., None]
        leads = np.arange(-1, self._length - 1 + _DELAY_STEP, _DELAY_STEP)
        phasors = delay_response(leads, self._frequencies)
        caught = np.stack(
            [(np.abs((self._left.conj().T * phasor) @ centred) ** 2).sum(2) for phasor in phasors],
            1,
        )
        noise = self._noise(_energy(responses), caught.sum(2).max(1))
        shrink = self._gains**2 / (self._gains**2 + noise[:, None])
        best = (caught * shrink[:, None]).sum(2).argmax(1)

        aligned = centred * phasors[best][..., None]
        kept = shrink[..., None] * (self._left.conj().T @ aligned)
        taps = self._right.conj().T @ (kept / np.maximum(self._gains, 1e-30)[:, None])
        return self._spread[:, None] * taps, float(_energy(aligned - self._left @ kept).sum())

    def _noise(self, energy: Reals, explained: Reals) -> Reals:
        measured = len(self._frequencies)
        if measured <= self._length:
            return np.full(len(energy), _UNKNOWN_NOISE)
        missed = 1 - explained / np.maximum(energy, 1e-300)
        return np.maximum(missed * measured / (measured - self._length), _LEAST_NOISE)
