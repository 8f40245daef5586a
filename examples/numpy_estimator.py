"""The sources' channel estimator in plain NumPy: a copy of `twrelay.estimate_channels` to edit.

    twrelay loopback --estimator examples/numpy_estimator.py:estimate

On each subcarrier, received = e^(jθ) E own + e^(jφ) F partner + noise of covariance C. The phases θ
and φ wander from symbol to symbol, and most of the partner's symbols are unknown.

It fits E, F and C to the pilots, and then alternates two steps (expectation-maximisation): soft
decisions on the partner's symbols, which also correct the phases, and least squares on all symbols.
Inside, signals are (K, rows, T), so that `@` works on all subcarriers at once.
"""

from dataclasses import dataclass

import numpy as np
from gnuradio import twrelay

MOST_ROUNDS = 6
MOST_BOOST = 4  # of an EM step; more overshoots
SETTLED = 1e-3  # no further round once the rest would gain less than this share of the MSE
SHARED_PHASE = 0.7  # the correlation of θ's and φ's steps: they share two of three oscillators

Array = np.ndarray


def estimate(received: Array, own: Array, pilots: twrelay.Pilots) -> twrelay.ChannelFit:
    """`received` is (N, T, K) and `own` (own streams, T, K)."""
    y, s, known = (
        each.transpose(2, 0, 1).astype(complex) for each in (received, own, pilots.symbols)
    )
    fit = fit_pilots(y, s, known, pilots)
    phases = np.zeros((2, y.shape[-1]))  # θ and φ
    step_cov = pilots.phase_noise * np.array([[1, SHARED_PHASE], [SHARED_PHASE, 1]])
    track = filter_phases
    if pilots.phase_noise and len(pilots.points) > 4:
        # Decisions on QAM are wrong while the phase is off, so it first follows echo and pilots.
        track(Decisions(fit, pilots, y, s, known, gaussian=True), phases, step_cov)
        fit, track = fit_pilots(*rotated(y, s, phases), known, pilots), smooth_phases
    for _ in range(MOST_ROUNDS):
        decisions = Decisions(fit, pilots, y, s, known)
        if pilots.phase_noise:
            track(decisions, phases, step_cov)
            track = smooth_phases
        mean, variance, _, _ = decisions.at(slice(None), phases)
        fit, promise = fit_all(fit, *rotated(y, s, phases), mean, variance, pilots)
        if not promise > SETTLED:
            break
    y, s = (each.transpose(1, 2, 0) for each in rotated(y, s, phases))
    return twrelay.ChannelFit(fit.echo, fit.channel, fit.noise_cov, y, s)


@dataclass
class Fit:
    echo: Array  # E (K, N, own streams)
    channel: Array  # F (K, N, d)
    noise_cov: Array  # C (K, N, N)

    def __post_init__(self) -> None:
        f = self.channel
        self.weights = adjoint(solve(f @ adjoint(f) + self.noise_cov, f))  # the MMSE decoder
        self.error_cov = np.eye(f.shape[-1]) - self.weights @ f
        self.mse = np.einsum("kii->ki", self.error_cov).real.clip(1e-9, 1 - 1e-6)


def fit_pilots(y: Array, s: Array, known: Array, pilots: twrelay.Pilots) -> Fit:
    """Least squares on the first symbols, which are all pilots."""
    count = pilots.preamble
    x, y = np.concatenate([s, known], axis=1)[..., :count], y[..., :count]
    both = adjoint(solve(x @ adjoint(x), x @ adjoint(y)))
    scatter = (y - both @ x) @ adjoint(y - both @ x)
    # A covariance from so few samples is nearly singular, so it is shrunk towards white noise.
    n, spare = y.shape[1], count - x.shape[1]
    white = np.einsum("kii->k", scatter).real[:, None, None] / spare * np.eye(n)
    noise_cov = smoothed((scatter + white) / (spare + n), pilots)
    return Fit(*np.split(both, [s.shape[1]], axis=2), noise_cov)


def smoothed(noise_cov: Array, pilots: twrelay.Pilots) -> Array:
    if not pilots.smooth_noise:
        return noise_cov
    padded = np.pad(noise_cov, ((1, 1), (0, 0), (0, 0)), "reflect")
    return noise_cov / 2 + (padded[:-2] + padded[2:]) / 4


class Decisions:
    """Soft decisions under one fit, for any phases. If `gaussian`, the levels are ignored."""

    def __init__(
        self,
        fit: Fit,
        pilots: twrelay.Pilots,
        y: Array,
        s: Array,
        known: Array,
        gaussian: bool = False,
    ) -> None:
        self.fit, self.y, self.s, self.known, self.gaussian = fit, y, s, known, gaussian
        self.is_known = pilots.known.T[:, None, :]
        self.levels = np.unique(pilots.points.real.round(6))  # of one axis
        self.is_real = len(pilots.points) == 2
        self.sinr = (1 / fit.mse - 1)[..., None]
        self.matched = adjoint(solve(fit.noise_cov, fit.echo))
        self.echo_snr = np.einsum("kii->ki", self.matched @ fit.echo).real[..., None]

    def at(self, symbols: slice, phases: Array) -> tuple[Array, Array, Array, Array]:
        """The partner's posterior means and variances; and the slope and the curvature of the
        log-likelihood in θ and φ, each (2, symbols)."""
        fit, is_known = self.fit, self.is_known[..., symbols]
        y, s = rotated(self.y[..., symbols], self.s[..., symbols], phases)
        rest = y - fit.echo @ s
        estimate = fit.weights @ rest
        mean, variance = self.soften(estimate.real)
        if not self.is_real:
            quadrature, more = self.soften(estimate.imag)
            mean, variance = mean + 1j * quadrature, variance + more
        mean = np.where(is_known, self.known[..., symbols], mean)
        unexplained = self.matched @ (rest - fit.channel @ mean)
        slopes = [(s.conj() * unexplained).imag, (self.sinr + 1) * (mean.conj() * estimate).imag]
        slope = np.array([2 * each.sum(axis=1) for each in slopes])  # (2, K, symbols)
        # The curvature is the slope's variance, but never more than if all cells were known.
        snrs = self.echo_snr * abs(s) ** 2, self.sinr * abs(mean) ** 2
        if_known = np.array([2 * each.sum(axis=1) for each in snrs])
        measured = np.where(is_known[:, 0], if_known, slope**2)
        curvature = np.minimum(measured.sum(axis=1), if_known.sum(axis=1))
        return mean, np.where(is_known, 0, variance), slope.sum(axis=1), curvature

    def soften(self, estimate: Array) -> tuple[Array, Array]:
        """The mean and the variance of one axis. Each midpoint between two levels adds a tanh to
        the mean, and all but the nearest three are saturated."""
        count, sinr = len(self.levels), self.sinr
        half_step = (self.levels[1] - self.levels[0]) / 2
        received, sharpness = estimate * (1 + 1 / sinr) / half_step, 2 * half_step**2 * sinr
        reach = max(count // 2 - 2, 0)
        nearest = 2 * np.rint(received / 2).clip(-reach, reach)
        aparts = (-2, 0, 2) if count > 2 else (0,)
        sides = np.array([np.tanh(sharpness * (received - nearest - apart)) for apart in aparts])
        mean, variance = nearest + sides.sum(axis=0), (1 - sides**2).sum(axis=0)
        # QAM that is too noisy for its levels to be told apart is all but Gaussian.
        blurred = (count > 2) & (self.gaussian | (sharpness < 2 / 3))
        return (
            np.where(blurred, estimate, half_step * mean),
            np.where(blurred, 0.5 / (1 + sinr), half_step**2 * variance),
        )


def filter_phases(decisions: Decisions, phases: Array, step_cov: Array) -> None:
    """Sets `phases` (2, T) symbol by symbol, with a Kalman filter."""
    expected, covariance = np.zeros(2), np.zeros((2, 2))
    for t in range(phases.shape[1]):
        _, _, slope, curvature = decisions.at(slice(t, t + 1), expected[:, None])
        covariance = np.linalg.inv(np.linalg.inv(covariance + step_cov) + np.diag(curvature[:, 0]))
        phases[:, t] = expected = expected + (covariance @ slope[:, 0]).clip(-0.5, 0.5)


def smooth_phases(decisions: Decisions, phases: Array, step_cov: Array) -> None:
    """Moves each symbol's phases towards what it and its two neighbours show."""
    _, _, slope, curvature = decisions.at(slice(None), phases)
    precision = 2 * np.linalg.inv(step_cov)
    covariance = np.linalg.inv(precision + curvature.T[:, :, None] * np.eye(2))
    for half in (slice(0, None, 2), slice(1, None, 2)):
        padded = np.pad(phases, ((0, 0), (1, 1)), "reflect")
        gradient = slope + precision @ ((padded[:, :-2] + padded[:, 2:]) / 2 - phases)
        phases[:, half] += np.einsum("tij,jt->it", covariance, gradient)[:, half].clip(-0.5, 0.5)


def fit_all(
    old: Fit, y: Array, s: Array, mean: Array, variance: Array, pilots: twrelay.Pilots
) -> tuple[Fit, float]:
    """Least squares on all symbols. Also the share of the MSE that further rounds promise."""
    own, unknown = s.shape[1], np.count_nonzero(~pilots.known) / len(y)
    posterior, hidden = posterior_covariance(old, variance.sum(axis=-1), unknown)
    x = np.concatenate([s, mean], axis=1)
    gram = x @ adjoint(x)
    gram[:, own:, own:] += posterior
    both = adjoint(solve(gram, x @ adjoint(y)))
    channel = both[..., own:]
    scatter = (y - both @ x) @ adjoint(y - both @ x) + channel @ posterior @ adjoint(channel)
    symbols = y.shape[-1]

    # That step is too short, by the share of the information that the decisions lack.
    hidden_symbols = np.minimum(variance.sum(axis=-1) * (1 / old.mse - 1), unknown)
    extra = np.minimum(symbols / (symbols - hidden_symbols), MOST_BOOST)[..., None] - 1
    step = both - np.concatenate([old.echo, old.channel], axis=2)
    both = both + old.channel @ (extra * (old.weights @ step))
    new = Fit(*np.split(both, [own], axis=2), smoothed(scatter / (symbols - x.shape[1]), pilots))

    moved = np.sum(abs(old.weights @ (channel - old.channel)) ** 2) / old.mse.sum()
    surprise = new.mse.sum() / old.mse.sum() - 1
    return new, (moved + 4 * surprise**2) * (hidden / (1.05 - hidden)) ** 2


def posterior_covariance(fit: Fit, variance: Array, unknown: float) -> tuple[Array, float]:
    """Of the partner's symbols, summed over time; and the share of the MSE that is undecided.

    Streams are decided one by one, so their errors are correlated as the decoder's are, to the
    extent that a decision follows its input.
    """
    loose = np.minimum(variance / (unknown * fit.mse), 1)
    a, b, diagonal = loose[:, :, None], loose[:, None, :], np.eye(loose.shape[1], dtype=bool)
    result = np.zeros_like(fit.error_cov)
    definite = np.zeros(len(result), bool)
    for caution in (0, 0.1, 0.25, 0.5, 1):  # from right on average, to always definite
        share = unknown * ((1 - caution) * (a + b - a * b) + caution * np.sqrt(a * b))
        trial = np.where(diagonal, variance[:, :, None], share * fit.error_cov)
        result[~definite] = trial[~definite]
        definite = np.linalg.eigvalsh(result)[:, 0] > 0
    return result, float((loose * fit.mse).sum() / fit.mse.sum())


def rotated(y: Array, s: Array, phases: Array) -> tuple[Array, Array]:
    """The signals as they would be if neither phase wandered."""
    theta, phi = phases
    return y * np.exp(-1j * phi), s * np.exp(1j * (theta - phi))


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def solve(hermitian: Array, right: Array) -> Array:
    """With each diagonal entry loaded a little, so that silence gives zeros."""
    power = np.einsum("kii->ki", hermitian).real
    loading = np.where(power > 1e-290, 1e-14 * power, 1)
    return np.linalg.solve(hermitian + loading[..., None] * np.eye(hermitian.shape[-1]), right)
