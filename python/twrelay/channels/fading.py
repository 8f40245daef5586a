"""The fading model of sweeps, both loopbacks and the virtual air.

Each of the four channels has unit mean power, and at time t and tap l it is

    √(K / (K + 1)) u vᵀ [l = 0] + √(p_l / (K + 1)) L W_l(t) Lᵀ.

The direct path u vᵀ is a plane wave between two half-wave arrays, at random angles and with a
random phase; it does not move. L Lᵀ has the entries R^|i − j|. The entries of W_l are independent
CN(0, 1) processes with the Jakes spectrum. lib/air/fading.cc draws the same model for the air.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..common.antennas import Antennas, by_node
from ..common.checks import real_number
from ..common.linalg import Matrices, Reals
from .sets import Channels

DEFAULT_SAMPLE_RATE = 2e6
MAX_SPREAD_SAMPLES = 16
_WEAKEST_TAP = 1e-3  # of the first
_WAVES = 32
_MAX_WAVE_ENTRIES = 1 << 26


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Matrices:
    """Independent CN(0, 1) entries."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)


@dataclass(frozen=True)
class Fading:
    k_factor: float = 0.0  # linear; 0 is Rayleigh fading
    correlation: float = 0.0  # R, between neighbouring antennas, at both ends
    delay_spread: float | None = None  # RMS, in seconds, of the scattered part
    doppler: float = 0.0  # the largest shift, in Hz

    def __post_init__(self) -> None:
        real_number("k_factor", self.k_factor, 0, 1e9)
        real_number("correlation", self.correlation, 0, 1)
        real_number("doppler", self.doppler, 0, 1e6, "Hz")
        if self.delay_spread is not None:
            real_number("delay_spread", self.delay_spread, 0, 1, "s")

    def __str__(self) -> str:
        parts = [f"Rician fading (K = {self.k_factor:g})" if self.k_factor else "Rayleigh fading"]
        if self.correlation:
            parts.append(f"correlation {self.correlation:g}")
        if self.delay_spread is not None:
            parts.append(f"delay spread {1e9 * self.delay_spread:g} ns")
        if self.doppler:
            parts.append(f"{self.doppler:g} Hz Doppler")
        return ", ".join(parts)

    def refuse_with_file(self) -> None:
        for name, value in vars(self).items():
            if value != getattr(Fading, name):
                raise ValueError(
                    f"{name} is for Rayleigh or Rician fading; a channel file brings its own, and "
                    "in a running link moves by hold"
                )

    def profile(self, sample_rate: float) -> Reals | None:
        """p_l for taps one sample apart: it falls exponentially to −30 dB, and sums to 1.

        Its RMS spread is exactly `delay_spread`. Without one there is no profile.
        """
        if self.delay_spread is None:
            return None
        spread = self.delay_spread * sample_rate
        if spread > MAX_SPREAD_SAMPLES * (1 + 1e-9):
            raise ValueError(
                f"delay_spread is {self.delay_spread:g} s, and the limit is {MAX_SPREAD_SAMPLES} "
                f"samples: {MAX_SPREAD_SAMPLES / sample_rate:g} s at this sample rate"
            )
        if spread < 1e-4:
            return np.ones(1)
        from scipy.optimize import brentq

        # A profile q^l without end has the spread √q / (1 − q). Cutting it calls for a larger q.
        endless = (2 * spread / (1 + math.sqrt(1 + 4 * spread**2))) ** 2
        delays = np.arange(1 + math.ceil(math.log(_WEAKEST_TAP) / math.log(endless)))

        def powers(ratio: float) -> Reals:
            return ratio**delays / np.sum(ratio**delays)

        def excess(ratio: float) -> float:
            return float(powers(ratio) @ (delays - powers(ratio) @ delays) ** 2 - spread**2)

        return powers(brentq(excess, endless / 2, 1, xtol=1e-16))


class Realisations:
    """`count` independent links of `subcarriers` each, which lie evenly across the sample rate.

    Without a delay spread the subcarriers fade independently. With `reciprocal`, G is Hᵀ. The
    scattered part at time 0 is drawn first, so one seed gives the same at any K, R and Doppler.
    """

    def __init__(
        self,
        fading: Fading,
        rng: np.random.Generator,
        antennas: Antennas,
        count: int,
        subcarriers: int = 1,
        *,
        reciprocal: bool,
        sample_rate: float = DEFAULT_SAMPLE_RATE,
    ) -> None:
        self._fading, self._response = fading, None
        taps = subcarriers
        if (profile := fading.profile(sample_rate)) is not None:
            taps, cycles = len(profile), (np.arange(subcarriers) - subcarriers // 2) / subcarriers
            self._response = np.exp(-2j * np.pi * np.outer(cycles, range(taps))) * np.sqrt(profile)
        n1, n2, m = by_node(antennas)
        shapes = [(m, n1), (m, n2)] if reciprocal else [(m, n1), (m, n2), (n1, m), (n2, m)]
        if fading.doppler and count * taps * 2 * m * (n1 + n2) * _WAVES > _MAX_WAVE_ENTRIES:
            raise ValueError("doppler would take over 1 GiB with so many antennas and subcarriers")
        self._scattered = [complex_normal(rng, (count, taps, *shape)) for shape in shapes]
        self._direct = [
            _plane_waves(rng, count, *each) if fading.k_factor else 0 for each in shapes
        ]
        self._waves = [_waves(rng, each) for each in self._scattered] if fading.doppler else []

    def at(self, seconds: float = 0.0) -> Channels:
        """Of shape (count, subcarriers, rx, tx)."""
        fading, scattered = self._fading, self._scattered
        if fading.doppler and seconds:
            turn = 2j * np.pi * fading.doppler * seconds
            scattered = [(gains * np.exp(turn * shifts)).sum(-1) for gains, shifts in self._waves]
        h1, h2, *g = map(self._channel, scattered, self._direct)
        return Channels(h1, h2, *(g or (h1.swapaxes(2, 3), h2.swapaxes(2, 3))))

    def _channel(self, scattered: Matrices, direct: Matrices | int) -> Matrices:
        k, correlation = self._fading.k_factor, self._fading.correlation
        if correlation:
            receive, transmit = (_mixing(correlation, count) for count in scattered.shape[2:])
            scattered = receive @ scattered @ transmit.T
        if self._response is not None:
            scattered = np.einsum("kl,clrt->ckrt", self._response, scattered)
        return math.sqrt(k / (k + 1)) * direct + math.sqrt(1 / (k + 1)) * scattered


def rayleigh_channels(
    rng: np.random.Generator, antennas: Antennas, count: int, reciprocal: bool
) -> Channels:
    """`count` independent links, of shape (count, rx, tx)."""
    return Realisations(Fading(), rng, antennas, count, reciprocal=reciprocal).at()[:, 0]


def _mixing(correlation: float, antennas: int) -> Reals:
    """The Cholesky factor of R^|i − j|, in closed form, which also holds at R = 1."""
    steps = np.subtract.outer(range(antennas), range(antennas))
    lower = np.tril(float(correlation) ** abs(steps))
    lower[:, 1:] *= math.sqrt(1 - correlation**2)
    return lower


def _plane_waves(rng: np.random.Generator, count: int, receive: int, transmit: int) -> Matrices:
    """(count, 1, rx, tx), with entries of size 1."""
    phase, arrival, departure = rng.uniform(0, 2 * np.pi, (3, count, 1, 1, 1))
    steps = np.arange(receive)[:, None] * np.sin(arrival) + np.arange(transmit) * np.sin(departure)
    return np.exp(1j * (phase + np.pi * steps))


def _waves(rng: np.random.Generator, total: Matrices) -> tuple[Matrices, Reals]:
    """Independent Gaussian gains that sum to `total`, and their shifts over the largest one.

    Angles of arrival spread evenly round half a circle give the Jakes spectrum.
    """
    gains = complex_normal(rng, (*total.shape, _WAVES)) / math.sqrt(_WAVES)
    gains += (total - gains.sum(axis=-1))[..., None] / _WAVES
    return gains, np.cos(np.pi * (np.arange(_WAVES) + rng.random(gains.shape)) / _WAVES)
