"""The sources' channel estimator in plain NumPy: a copy of `twrelay.estimate_channels` to edit.

    twrelay loopback --estimator examples/numpy_estimator.py:estimate

On each subcarrier, received = e^(jθ) E own + e^(jφ) F partner + noise of covariance C. The phases θ
and φ wander from symbol to symbol, and most of the partner's symbols are unknown.

It fits E, F and C to the pilots, and then alternates two steps (expectation-maximisation): soft
decisions on the partner's symbols, which also correct the phases, and least squares on all symbols.
Over the air, each symbol has a weight, which interference lowers. And if E and F move, they become
parabolas in time, which count as still within each of a few segments of the frame.

Inside, signals are (K, rows, T), so that `@` works on all subcarriers at once.
"""

from dataclasses import dataclass, replace
from itertools import pairwise, starmap

import numpy as np
from gnuradio import twrelay

MOST_ROUNDS, MOST_MOVING_ROUNDS = 6, 3
MANY_CELLS, HURRIED_ROUNDS = 30_000, {2: 2, 4: 2, 16: 2, 64: 3, 256: 6}  # by points, to save time
MOST_BOOST = 4  # of an EM step; more overshoots
SETTLED = 1e-3  # no further round once the rest would gain less than this share of the MSE
SHARED_PHASE = 0.7  # the correlation of θ's and φ's steps: they share two of three oscillators
ROUGH_PHASE = 0.012  # rad² a step, from which even QPSK is decided wrongly
BLANK, LOUD = 0.15, 1.8  # of a symbol's usual power
SIGNIFICANCE = 5  # standard deviations
GROSS_MISFIT = 2

Array = np.ndarray


def estimate(received: Array, own: Array, pilots: twrelay.Pilots) -> twrelay.ChannelFit:
    """`received` is (N, T, K) and `own` (own streams, T, K)."""
    fit = fit_frame(frame := Frame(received, own, pilots))
    if (steps := frame.phase_steps()) > 2 * pilots.phase_noise:
        # The oscillators are worse than was allowed for, and a stiff filter has hidden part of it.
        return fit_frame(Frame(received, own, replace(pilots, phase_noise=2 * steps)))
    return fit


def fit_frame(frame: "Frame") -> twrelay.ChannelFit:
    fit, pilots = fit_pilots(frame), frame.pilots
    # Decisions on QAM are wrong while the phase is off, so it first follows echo and pilots.
    for _ in range(frame.is_delicate if frame.has_preamble else 3):
        frame.track(Decisions(fit, frame, gaussian=True), frame.all)
        fit = fit_pilots(frame)
    path, segments = Trajectory(fit, frame.all.stop), [frame.all]
    is_hurried = pilots.varying and pilots.known.size > MANY_CELLS
    rounds = HURRIED_ROUNDS[len(pilots.points)] if is_hurried else MOST_ROUNDS
    for count in range(1, rounds + 1):
        found = [expect(path.at(span, fit), frame, span) for span in segments]
        if count == 1 and pilots.varying and (speed := measure_speed(fit, frame, found[0])):
            path, segments = Trajectory(fit, frame.all.stop, speed), cut(fit, frame, speed)
            fit = follow(path, fit, frame, segments) if frame.has_preamble else fit
            found = [expect(path.at(span, fit), frame, span) for span in segments]
        fit, promise = maximise(path, fit, found, pilots)
        reweighed = pilots.varying and frame.weigh_by_misfit() > 0.6
        if not (promise > SETTLED or reweighed) or (path.speed and count >= MOST_MOVING_ROUNDS):
            break
    y, s = frame.rotated(frame.all)
    reliability = np.ones(frame.known.shape) * frame.weights
    for span in segments if path.speed else ():
        reliability[..., span] *= steady(path, fit, y, s, span)[..., None]
    y, s, reliability = (each.transpose(1, 2, 0) for each in (y, s, reliability))
    return twrelay.ChannelFit(fit.echo, fit.channel, fit.noise_cov, y, s, reliability)


class Frame:
    """The signals, and what is known of each symbol: its two phases and its weight."""

    def __init__(self, received: Array, own: Array, pilots: twrelay.Pilots) -> None:
        self.y, self.s, self.known = (
            each.transpose(2, 0, 1).astype(complex) for each in (received, own, pilots.symbols)
        )
        count = received.shape[1]
        self.pilots, self.all, self.preamble = pilots, slice(0, count), slice(0, pilots.preamble)
        self.is_delicate = pilots.phase_noise > (0 if len(pilots.points) > 4 else ROUGH_PHASE)
        self.phases, self.weights, self.misfits = np.zeros((2, count)), *np.ones((2, count))
        self.step_cov = pilots.phase_noise * np.array([[1, SHARED_PHASE], [SHARED_PHASE, 1]])
        self.filtered, self.phase_cov = 0, np.zeros((2, 2))  # how far the Kalman filter has come
        self.powers, self.has_preamble = np.sum(abs(self.y) ** 2, axis=(0, 1)), True
        if pilots.varying:
            self.weigh_by_power(quantile(self.powers[self.preamble], 0.5))
            if not self.preamble_shows_channels():  # the phase pilots then stand in for it
                self.has_preamble = False
                self.weigh_by_power(quantile(self.powers, 0.8))

    def rotated(self, span: slice, phases: Array | None = None) -> tuple[Array, Array]:
        """The signals as they would be if neither phase wandered."""
        theta, phi = self.phases[:, span] if phases is None else phases
        return self.y[..., span] * np.exp(-1j * phi), self.s[..., span] * np.exp(1j * (theta - phi))

    def pilots_in(self, span: slice) -> tuple[Array, Array, float]:
        """What was received and sent in the known cells, weighed; and how many a subcarrier has."""
        (y, s), weights = (
            self.rotated(span),
            self.pilots.known[span].T[:, None] * self.weights[span],
        )
        x = np.concatenate([s, self.known[..., span]], axis=1)
        return y * np.sqrt(weights), x * np.sqrt(weights), weights.sum() / len(y)

    def weigh_by_power(self, usual: float) -> None:
        self.is_blank = ~(self.powers > BLANK * usual)
        self.weights = 1.0 * (~self.is_blank & (self.powers < LOUD * usual))

    def preamble_shows_channels(self) -> bool:
        y, x, count = self.pilots_in(self.preamble)
        if count < x.shape[1] + 2:
            return False
        if quantile(self.powers[self.preamble], 0.5) > 0.3 * quantile(self.powers, 0.8):
            return True
        return bool(energy(y @ adjoint(x)) / count / energy(y) > (1 + x.shape[1] / count) / 2)

    def weigh_by_misfit(self) -> float:
        """Decisions hide much of a symbol's noise, so its weight falls with the misfit's square.
        Returns the largest change."""
        seen = self.misfits[self.preamble.stop :][~self.is_blank[self.preamble.stop :]]
        median = quantile(seen, 0.5) or 1
        spread = max(self.y[..., 0].size ** -0.5, 2 - 2 * quantile(seen, 0.25) / median)
        limit, ratios = 1 + SIGNIFICANCE * spread, self.misfits / median
        ratios[self.preamble] *= min(median, 1)  # no decision hides a pilot's noise
        old, self.weights = self.weights, np.ones(len(ratios))
        np.divide(limit, ratios**2, out=self.weights, where=ratios > limit)
        self.weights[self.is_blank] = 0
        return float(abs(self.weights - old).max())

    def discount_misfits(self, span: slice) -> bool:
        """The same within one span, before its decisions mislead those after it."""
        misfits, weights = self.misfits[span], self.weights[span]
        is_gross = (misfits > GROSS_MISFIT) & (weights > 0)
        weights[is_gross] /= misfits[is_gross] ** 2
        return bool(is_gross.any())

    def phase_steps(self) -> float:
        """The mean square of φ's, weighed."""
        weights = self.weights[1:] * self.weights[:-1]
        return float(weights @ np.diff(self.phases[1]) ** 2 / (weights.sum() + 1e-9))

    def track(self, decisions: "Decisions", span: slice) -> None:
        if span.start >= self.filtered:
            self.filter_phases(decisions, span)
        else:
            self.smooth_phases(decisions, span)

    def filter_phases(self, decisions: "Decisions", span: slice) -> None:
        """Sets them symbol by symbol, with a Kalman filter."""
        for t in range(span.start, span.stop):
            expected = self.phases[:, t - 1] if t else np.zeros(2)
            slope, curvature = decisions.evidence(slice(t, t + 1), expected[:, None])
            precision = np.linalg.inv(self.step_cov + (self.phase_cov if t else 0))
            self.phase_cov = np.linalg.inv(precision + np.diag(curvature[:, 0]))
            self.phases[:, t] = expected + (self.phase_cov @ slope[:, 0]).clip(-0.5, 0.5)
        self.filtered = span.stop

    def smooth_phases(self, decisions: "Decisions", span: slice) -> None:
        """Moves each symbol's phases towards what it and its two neighbours show."""
        slope, curvature = decisions.evidence(span)
        precision, phases = 2 * np.linalg.inv(self.step_cov), self.phases[:, span]
        covariance = np.linalg.inv(precision + curvature.T[:, :, None] * np.eye(2))
        for half in (slice(0, None, 2), slice(1, None, 2)):
            padded = np.pad(self.phases[:, : self.filtered], ((0, 0), (1, 1)), "reflect")
            between = (padded[:, :-2] + padded[:, 2:])[:, span] / 2
            gradient = slope + precision @ (between - phases)
            phases[:, half] += np.einsum("tij,jt->it", covariance, gradient)[:, half].clip(
                -0.5, 0.5
            )


@dataclass
class Fit:
    both: Array  # (E F), (K, N, all streams)
    own: int  # streams
    noise_cov: Array  # C (K, N, N)

    def __post_init__(self) -> None:
        self.echo, self.channel = np.split(self.both, [self.own], axis=2)
        f = self.channel
        self.weights = adjoint(solve(f @ adjoint(f) + self.noise_cov, f))  # the MMSE decoder
        self.error_cov = np.eye(f.shape[-1]) - self.weights @ f
        self.mse = np.einsum("kii->ki", self.error_cov).real.clip(1e-9, 1 - 1e-6)


def fit_pilots(frame: Frame) -> Fit:
    """Least squares on the first symbols, which are all pilots; or without them, on all pilots."""
    y, x, count = frame.pilots_in(frame.preamble if frame.has_preamble else frame.all)
    both, prior = np.zeros((*y.shape[:2], x.shape[1]), complex), np.zeros(x.shape[1])
    if not frame.has_preamble:  # the pilots are few, but the own symbols show E as well as one
        all_y, s = frame.rotated(frame.all)
        both[..., : s.shape[1]] = all_y * frame.weights @ adjoint(s) / (frame.weights.sum() + 1e-9)
        prior += 0.02 + (np.arange(len(prior)) < s.shape[1])
    both += adjoint(solve(x @ adjoint(x) + np.diag(prior), x @ adjoint(y - both @ x)))
    scatter = (y - both @ x) @ adjoint(y - both @ x)
    # A covariance from so few samples is nearly singular, so it is shrunk towards white noise.
    n, spare = y.shape[1], max(count - x.shape[1], 1)
    white = trace(scatter)[:, None, None] / spare * np.eye(n)
    return Fit(both, frame.s.shape[1], smoothed((scatter + white) / (spare + n), frame.pilots))


def smoothed(noise_cov: Array, pilots: twrelay.Pilots) -> Array:
    if not pilots.smooth_noise:
        return noise_cov
    padded = np.pad(noise_cov, ((1, 1), (0, 0), (0, 0)), "reflect")
    return noise_cov / 2 + (padded[:-2] + padded[2:]) / 4


class Decisions:
    """Soft decisions under one fit, for any phases. If `gaussian`, the levels are ignored."""

    def __init__(self, fit: Fit, frame: Frame, gaussian: bool = False) -> None:
        self.fit, self.frame, self.gaussian, pilots = fit, frame, gaussian, frame.pilots
        self.is_known = pilots.known.T[:, None, :]
        self.levels = np.unique(pilots.points.real.round(6))  # of one axis
        self.is_real = len(pilots.points) == 2
        self.sinr = (1 / fit.mse - 1)[..., None]
        self.matched = adjoint(solve(fit.noise_cov, fit.echo))
        self.echo_snr = np.einsum("kii->ki", self.matched @ fit.echo).real[..., None]

    def decide(self, y: Array, s: Array, span: slice) -> tuple[Array, Array, Array]:
        """The partner's posterior means and variances, and the decoder's estimates."""
        estimate, is_known = self.fit.weights @ (y - self.fit.echo @ s), self.is_known[..., span]
        mean, variance = self.soften(estimate.real)
        if not self.is_real:
            quadrature, more = self.soften(estimate.imag)
            mean, variance = mean + 1j * quadrature, variance + more
        mean = np.where(is_known, self.frame.known[..., span], mean)
        return mean, np.where(is_known, 0, variance), estimate

    def evidence(self, span: slice, phases: Array | None = None) -> tuple[Array, Array]:
        """The slope and the curvature of the log-likelihood in θ and φ, each (2, symbols). It also
        notes the symbols' misfits."""
        fit, frame, is_known = self.fit, self.frame, self.is_known[..., span]
        y, s = frame.rotated(span, phases)
        mean, _, estimate = self.decide(y, s, span)
        rest = y - fit.echo @ s - fit.channel @ mean
        noise = trace(fit.noise_cov)[:, None] + 1e-36
        frame.misfits[span] = np.mean(np.sum(abs(rest) ** 2, axis=1) / noise, axis=0)
        unexplained = self.matched @ rest
        slopes = [(s.conj() * unexplained).imag, (self.sinr + 1) * (mean.conj() * estimate).imag]
        slope = np.array([2 * each.sum(axis=1) for each in slopes])  # (2, K, symbols)
        # The curvature is the slope's variance, but never more than if all cells were known.
        snrs = self.echo_snr * abs(s) ** 2, self.sinr * abs(mean) ** 2
        if_known = np.array([2 * each.sum(axis=1) for each in snrs])
        measured = np.where(is_known[:, 0], if_known, slope**2)
        curvature = np.minimum(measured.sum(axis=1), if_known.sum(axis=1))
        return frame.weights[span] * slope.sum(axis=1), frame.weights[span] * curvature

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
        blurred = self.gaussian | ((count > 2) & (sharpness < 2 / 3))
        return (
            np.where(blurred, estimate, half_step * mean),
            np.where(blurred, 0.5 / (1 + sinr), half_step**2 * variance),
        )


@dataclass
class Expectation:
    """Weighed sums over a span, with x = (own, partner) and r = y − (E F) x."""

    span: slice
    symbols: float
    gram: Array  # of x xᴴ
    gradient: Array  # of r xᴴ
    scatter: Array  # of r rᴴ
    boost: Array  # EM's step is too short; with this added to the gradient, it is Newton's
    missing: float  # the share of the MSE that the decisions leave open
    x: Array  # as decided, and weighed like the next
    rest: Array


def expect(fit: Fit, frame: Frame, span: slice) -> Expectation:
    """The E step."""
    decisions, weights, own = Decisions(fit, frame), frame.weights[span], fit.own
    if frame.pilots.phase_noise:
        frame.track(decisions, span)
    y, s = frame.rotated(span)
    mean, variances, _ = decisions.decide(y, s, span)
    variance, symbols = variances @ weights, weights.sum()
    unknown = np.mean(~frame.pilots.known[span], axis=1) @ weights
    posterior, missing = posterior_covariance(fit, variance, unknown)
    x = np.concatenate([s, mean], axis=1) * np.sqrt(weights)
    rest = y * np.sqrt(weights) - fit.both @ x
    gram, gradient = x @ adjoint(x), rest @ adjoint(x)
    gram[:, own:, own:] += posterior
    gradient[..., own:] -= fit.channel @ posterior
    scatter = rest @ adjoint(rest) + fit.channel @ posterior @ adjoint(fit.channel)
    hidden = np.minimum(variance * (1 / fit.mse - 1), unknown)
    extra = symbols / np.maximum(symbols - hidden, symbols / MOST_BOOST + 1e-300) - 1
    boost = fit.channel @ (extra[..., None] * (fit.weights @ gradient))
    return Expectation(span, symbols, gram, gradient, scatter, boost, missing, x, rest)


class Trajectory:
    """(E F) = B₀ + B₁ τ + B₂ (τ² − ⅓), where τ runs from −1 to 1 over the frame. `speed` is the
    expected power of B₁ over that of B₀; with 0 there is only B₀."""

    def __init__(self, fit: Fit, symbols: int, speed: float = 0) -> None:
        self.symbols, self.speed, self.count = symbols, speed, 3 if speed else 1
        self.coefficients = np.kron(np.eye(1, self.count), fit.both)
        self.restart(fit)

    @property
    def terms(self) -> Array:
        return np.array(np.split(self.coefficients, self.count, axis=2))

    def shapes(self, middles: Array | float) -> Array:
        time = 2 * np.asarray(middles) / self.symbols - 1
        return np.array([time**0, time, time**2 - 1 / 3][: self.count])

    def at(self, span: slice, mean: Fit) -> Fit:
        both = np.tensordot(self.shapes((span.start + span.stop) / 2), self.terms, 1)
        return Fit(both, mean.own, mean.noise_cov)

    def restart(self, mean: Fit) -> None:
        """Begins a least-squares problem, with a prior that holds B₁ and B₂ near zero."""
        streams, stiffness = mean.both.shape[2], [0.0]
        if self.speed:
            self.speed = max(self.speed / 2, energy(self.terms[1]) / energy(self.terms[0]))
            stiffness += [1 / self.speed, 1 / (0.6 * self.speed**2)]  # as for Jakes fading
        noise = streams * trace(mean.noise_cov) / (np.sum(abs(mean.both) ** 2, (1, 2)) + 1e-200)
        self.gram = np.multiply.outer(noise, np.diag(np.repeat(stiffness, streams))) + 0j
        self.gradient, self.boost = -self.coefficients @ self.gram, 0 * self.coefficients
        # The prior's share of the scatter. Without it, a step could explain more than there is.
        self.penalty = -self.gradient @ adjoint(self.coefficients)

    def add(self, found: Expectation) -> None:
        shapes = self.shapes((found.span.start + found.span.stop) / 2)
        self.gram += np.kron(np.outer(shapes, shapes), found.gram)
        self.gradient += np.kron(shapes, found.gradient)
        self.boost += np.kron(shapes, found.boost)

    def step(self) -> tuple[Array, Array]:
        """Solves it. Returns the change without the boost, and the scatter that it explains."""
        change, extra = (adjoint(solve(self.gram, adjoint(g))) for g in (self.gradient, self.boost))
        self.coefficients = self.coefficients + change + extra
        explained = change @ adjoint(self.gradient) - self.penalty
        self.gradient, self.boost = np.zeros((2, *change.shape), complex)
        return change, explained


def maximise(
    path: Trajectory, old: Fit, found: list[Expectation], pilots: twrelay.Pilots
) -> tuple[Fit, float]:
    """The M step. Also the share of the MSE that further rounds promise."""
    path.restart(old)
    for each in found:
        path.add(each)
    change, explained = path.step()
    streams = old.both.shape[2]
    spare = max(sum(each.symbols for each in found) - streams, 1)
    noise_cov = (sum(each.scatter for each in found) - explained) / spare
    new = Fit(path.terms[0], old.own, smoothed(noise_cov, pilots))
    missing = sum(e.missing * (e.span.stop - e.span.start) for e in found) / path.symbols
    moved = energy(old.weights @ change[..., old.own : streams]) / old.mse.sum()
    surprise = new.mse.sum() / old.mse.sum() - 1
    return new, (moved + 4 * surprise**2) * (missing / (1.05 - missing)) ** 2


def measure_speed(fit: Fit, frame: Frame, found: Expectation) -> float:
    """0 unless the payload's halves ask for different channels, and a still fit loses much."""
    start, stop = frame.preamble.stop, frame.all.stop
    so_far = np.cumsum(frame.weights[start:])
    middle = start + 1 + int(np.searchsorted(so_far, so_far[-1] / 2))
    halves = slice(start, middle), slice(middle, stop)
    counts = [frame.weights[half].sum() for half in halves]
    if min(counts) < 4:
        return 0
    early, late = (found.rest[..., half] @ adjoint(found.x[..., half]) for half in halves)
    change = np.mean(abs(late / counts[1] - early / counts[0]) ** 2, axis=(1, 2))
    by_noise = np.sum(abs(found.rest[..., start:]) ** 2, axis=2).mean(axis=1) / np.prod(counts)
    if not np.mean(change / (by_noise + 1e-300)) > 1 + SIGNIFICANCE / np.sqrt(early.size):
        return 0
    # Decisions hide most of a movement, but late phase pilots do not.
    y, x, count = frame.pilots_in(halves[1])
    fitted, noise = start if frame.has_preamble else stop, trace(fit.noise_cov).sum()
    expected = noise * (1 + frame.has_preamble * x.shape[1] / fitted)
    moved = (energy(y - fit.both @ x) / count - expected) / ((middle + stop - fitted) / stop) ** 2
    return min(moved / energy(fit.both), 1) if moved / 3 > 0.15 * noise else 0


def cut(fit: Fit, frame: Frame, speed: float) -> list[slice]:
    """The preamble, and segments in which the movement is small against the noise; at most 12."""
    start, symbols = frame.preamble.stop, frame.all.stop - frame.preamble.stop
    snr = energy(fit.both) / trace(fit.noise_cov).sum()
    count = int(max(2, min(12, symbols // 8, 2 + 4 * np.sqrt(speed / 3 * snr))))
    return list(starmap(slice, pairwise([0, *(start + np.arange(count + 1) * symbols // count)])))


def follow(path: Trajectory, fit: Fit, frame: Frame, segments: list[slice]) -> Fit:
    """Decides each segment with the channels that those before it predict."""
    # Until the slope is known, the movement over a segment counts as noise.
    stride, symbols = 2 * segments[1].stop / frame.all.stop, float(frame.preamble.stop)
    noise_cov = fit.noise_cov + path.speed * stride**2 / 2 * fit.both @ adjoint(fit.both)
    fit, frame.filtered = Fit(fit.both, fit.own, smoothed(noise_cov, frame.pilots)), 0
    scatter = symbols * noise_cov
    for span in segments:
        now = path.at(span, fit)
        if frame.is_delicate:
            frame.track(Decisions(now, frame, gaussian=True), span)
        found = expect(now, frame, span)
        if span.start and frame.discount_misfits(span):
            found = expect(now, frame, span)
        path.add(found)
        path.step()
        if span.start:
            scatter, symbols = scatter + found.scatter, symbols + found.symbols
            fit = Fit(path.terms[0], fit.own, smoothed(scatter / symbols, frame.pilots))
    return fit


def steady(path: Trajectory, mean: Fit, y: Array, s: Array, span: slice) -> Array:
    """Takes the movement out of `y`, so that the mean channels' decoder gives what that of the
    moment would. Returns the SINR that it then reaches over that which it promises, (K, d)."""
    now, shapes = path.at(span, mean), path.shapes(np.arange(span.start, span.stop) + 0.5)
    moved = np.einsum("pt,pkni->knit", shapes[1:], path.terms[1:])
    y[..., span] -= np.einsum("knit,kit->knt", moved[:, :, : mean.own], s[..., span])
    partner = now.weights @ (y[..., span] - mean.echo @ s[..., span])
    y[..., span] -= np.einsum("knit,kit->knt", moved[:, :, mean.own :], partner)
    overall = mean.weights - mean.weights @ (now.channel - mean.channel) @ now.weights
    mixing = overall @ now.channel - (1 - mean.mse)[..., None] * np.eye(mean.mse.shape[1])
    error = mixing @ adjoint(mixing) + overall @ now.noise_cov @ adjoint(overall)
    promised = mean.mse * (1 - mean.mse)
    return promised / np.maximum(np.einsum("kii->ki", error).real, promised / 1e3)


def posterior_covariance(fit: Fit, variance: Array, unknown: float) -> tuple[Array, float]:
    """Of the partner's symbols, summed over time; and the share of the MSE that is undecided.

    Streams are decided one by one, so their errors are correlated as the decoder's are, to the
    extent that a decision follows its input.
    """
    loose = np.minimum(variance / (unknown * fit.mse + 1e-300), 1)
    a, b, diagonal = loose[:, :, None], loose[:, None, :], np.eye(loose.shape[1], dtype=bool)
    result = np.zeros_like(fit.error_cov)
    definite = np.zeros(len(result), bool)
    for caution in (0, 0.1, 0.25, 0.5, 1):  # from right on average, to always definite
        share = unknown * ((1 - caution) * (a + b - a * b) + caution * np.sqrt(a * b))
        trial = np.where(diagonal, variance[:, :, None], share * fit.error_cov)
        result[~definite] = trial[~definite]
        definite = np.linalg.eigvalsh(result)[:, 0] > 0
    return result, float((loose * fit.mse).sum() / fit.mse.sum())


def quantile(values: Array, share: float) -> float:
    return float(np.sort(values)[int(share * len(values))]) if len(values) else 0.0


def energy(values: Array) -> float:
    return float(np.sum(abs(values) ** 2))


def trace(matrices: Array) -> Array:
    return np.einsum("kii->k", matrices).real


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def solve(hermitian: Array, right: Array) -> Array:
    """With each diagonal entry loaded a little, so that silence gives zeros."""
    power = np.einsum("kii->ki", hermitian).real
    loading = np.where(power > 1e-290, 1e-14 * power, 1)
    return np.linalg.solve(hermitian + loading[..., None] * np.eye(hermitian.shape[-1]), right)
