"""Channels as taps one sample apart: their response, a fit to measured CSI, fractional delay."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..common.linalg import Matrices, Reals
from ..files.channels import ChannelFile

_PROFILE = 10 ** (-0.3 * np.arange(8))
USUAL_PROFILE = _PROFILE / _PROFILE.sum()  # the taps' powers, if no delay spread is given

_INTERPOLATOR_ERROR = 10 ** (-45 / 10)
_INTERPOLATOR_PHASES = 1024
_MAX_INTERPOLATOR = 64
_MAX_FITTED_TAPS = 64
_DELAY_STEP = 0.25  # samples
_LEAST_NOISE = 1e-8  # relative; the fit takes no file to be cleaner than this
_UNKNOWN_NOISE = 1e-4  # for a file with too few subcarriers to tell
_POOR_FIT = 0.1
_RIVAL_PEAK = 0.25  # of the delay profile's highest; a peak above it is tried too
_FIT_BATCH = 1 << 20  # entries worked on at once


def used_bins(subcarriers: int) -> Reals:
    """−K/2 … −1, 1 … K/2."""
    return np.delete(np.arange(subcarriers + 1.0) - subcarriers // 2, subcarriers // 2)


def delay_response(frequencies: Reals, delays: Reals) -> Matrices:
    """(frequency, delay), for cycles a sample and samples."""
    return np.exp(-2j * np.pi * np.outer(frequencies, delays))


def longest_response(prefix: int) -> int:
    """The taps that a cyclic prefix has room for. The rest of it is the interpolator's."""
    return max(prefix * 3 // 4, 1)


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
    taps: list[Matrices]  # (realisation, rx × tx, tap), for H1, H2, G1 and G2
    error: float  # ‖fit − file‖ / ‖file‖, apart from the delays that were taken out
    notes: list[str]


def fit_taps(file: ChannelFile, fft_size: int, subcarriers: int, prefix: int) -> FittedTaps:
    """Takes out each link's common delay, and each antenna's own if the fit is poor without that.

    Neither changes what a design can achieve.
    """
    if all((link == link[:, :1]).all() for link in file.channels):
        return FittedTaps(
            [link[:, 0].reshape(file.count, -1, 1) for link in file.channels], 0.0, []
        )
    frequencies = _file_bins(file, fft_size, subcarriers) / fft_size
    length = min(longest_response(prefix), _MAX_FITTED_TAPS)
    fit = _Fit(frequencies, length, min(fft_size / 2, _MAX_FITTED_TAPS))
    (taps, error), notes = _fit_links(fit, file.channels), []
    if error > _POOR_FIT / 2:
        aligned = _fit_links(fit, (_aligned(link, frequencies) for link in file.channels))
        if aligned[1] < 0.7 * error:
            taps, error = aligned
            notes.append("the channel file's antennas differ in delay, so each one's was taken out")
    if error > _POOR_FIT:
        notes.append(
            f"the taps are a poor fit: they miss {error:.0%} of the channel file's size, so the "
            f"link runs on another channel. If its response is longer than {length} samples, raise "
            "the prefix and the FFT size; drop any junk bins with `twrelay convert`; or use "
            "`twrelay loopback --phy flat`, which takes the file as it is"
        )
    return FittedTaps(taps, error, notes)


def _fit_links(fit: "_Fit", links: Iterable[Matrices]) -> tuple[list[Matrices], float]:
    taps, missed, energy = [], 0.0, 0.0
    for link in links:
        responses = link.reshape(*link.shape[:2], -1)
        count, measured, pairs = responses.shape
        step = max(_FIT_BATCH // (max(measured, len(fit.delays)) * pairs), 1)
        parts = [fit(responses[first : first + step]) for first in range(0, count, step)]
        taps.append(np.concatenate([part for part, _ in parts]).swapaxes(1, 2))
        missed += sum(lost for _, lost in parts)
        energy += _energy(responses).sum()
    return taps, float(np.sqrt(missed / (energy or 1)))


def _aligned(link: Matrices, frequencies: Reals) -> Matrices:
    """(realisation, subcarrier, rx, tx) without each antenna's mean delay.

    That is the mean turn of the phase from one subcarrier to the next, so it is found up to the
    longest delay that the file can show.
    """
    order = frequencies.argsort()
    gaps = np.diff(frequencies[order])
    gap = np.sort(gaps)[len(gaps) // 2]
    usual = np.isclose(gaps, gap)
    for others in (2, 3):  # sum over the receive antennas for each sender's, then the reverse
        steps = link[:, order[1:][usual]] * link[:, order[:-1][usual]].conj()
        turn = np.angle(steps.sum(axis=(1, others), keepdims=True))
        link = link * np.exp(-1j * turn * (frequencies / gap)[:, None, None])
    return link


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
        leads = np.arange(-1, length - 1 + _DELAY_STEP, _DELAY_STEP)  # of the first tap on the peak
        self._phasors = delay_response(leads, frequencies)

    def __call__(self, responses: Matrices) -> tuple[Matrices, float]:
        """Taps (link, tap, pair) for responses (link, subcarrier, pair), and the energy missed."""
        profile = (np.abs(self._to_profile @ responses) ** 2).sum(2)
        least = _RIVAL_PEAK * profile.max(1)
        peak = self._take_peak(profile)
        taps, missed = self._around(peak, responses)
        # Almost evenly spaced subcarriers, as an Intel 5300's, show a ghost of the peak that can
        # be the higher one, and may show it at both ends of the profile.
        for _ in range(2):
            doubtful = np.flatnonzero(profile.max(1) > least)
            if len(doubtful) == 0:
                break
            peak = self._take_peak(profile)[doubtful]
            other_taps, other_missed = self._around(peak, responses[doubtful])
            better = other_missed < 0.9 * missed[doubtful]
            taps[doubtful[better]] = other_taps[better]
            missed[doubtful[better]] = other_missed[better]
        return taps, float(missed.sum())

    def _take_peak(self, profile: Reals) -> Reals:
        """The delay of each link's highest peak, whose surroundings are cleared from `profile`."""
        # Evenly spaced subcarriers repeat the peak: take the one nearest to no delay.
        peak = self.delays[(profile >= profile.max(1, keepdims=True) * (1 - 1e-6)).argmax(1)]
        profile[np.abs(self.delays - peak[:, None]) < self._length] = 0
        return peak

    def _around(self, peak: Reals, responses: Matrices) -> tuple[Matrices, Reals]:
        centred = responses * delay_response(peak, self._frequencies).conj()[..., None]
        projections = (self._left.conj().T * phasor for phasor in self._phasors)
        caught = np.stack([(np.abs(each @ centred) ** 2).sum(2) for each in projections], 1)
        noise = self._noise(_energy(responses), caught.sum(2).max(1))
        shrink = self._gains**2 / (self._gains**2 + noise[:, None])
        best = (caught * shrink[:, None]).sum(2).argmax(1)

        aligned = centred * self._phasors[best][..., None]
        kept = shrink[..., None] * (self._left.conj().T @ aligned)
        taps = self._right.conj().T @ (kept / np.maximum(self._gains, 1e-30)[:, None])
        return self._spread[:, None] * taps, _energy(aligned - self._left @ kept)

    def _noise(self, energy: Reals, explained: Reals) -> Reals:
        measured = len(self._frequencies)
        if measured <= self._length:
            return np.full(len(energy), _UNKNOWN_NOISE)
        missed = 1 - explained / np.maximum(energy, 1e-300)
        return np.maximum(missed * measured / (measured - self._length), _LEAST_NOISE)
