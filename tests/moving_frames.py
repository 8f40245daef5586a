"""Forwarded frames on channels that move, made with plain NumPy."""

from types import SimpleNamespace

import numpy as np
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.common.linalg import mmse_weights
from gnuradio.twrelay.protocol.coding.modulation import constellation
from gnuradio.twrelay.protocol.estimation.estimators import find_estimator, run_estimator
from gnuradio.twrelay.protocol.frame.layout import Layout


def jakes(rng, shape, cycles, waves=16):
    """(len(cycles), *shape) of unit power, at times that are given in cycles of the Doppler."""
    speeds = np.cos(np.pi * (np.arange(waves) + rng.random((*shape, waves))) / waves)
    phases = rng.random((*shape, waves)) + np.multiply.outer(cycles, speeds)
    return np.exp(2j * np.pi * phases).sum(axis=-1) / np.sqrt(waves)


def through(matrices, symbols):
    """With (T, K, out, in) or (K, out, in), from (in, T, K)."""
    return (matrices @ symbols.transpose(1, 2, 0)[..., None])[..., 0].transpose(2, 0, 1)


def moving_frame(rng, hertz, snr, bits, settings=None):
    """What source 1 hears of a frame whose design is right in its middle."""
    settings = settings or twrelay.OfdmSettings((2, 4))
    (n, m), k = settings.antennas, settings.subcarriers
    layout, points, noise = Layout(settings), constellation(bits).points, 10 ** (-snr / 10)
    seconds = np.arange(len(layout.is_pilot)) * settings.symbol_samples / settings.sample_rate
    delays = np.exp(-2j * np.pi * np.outer(np.arange(k), np.arange(3)) / 32) / np.sqrt(3)
    h1, h2, g1, g2 = (
        np.einsum("kp,tpoi->tkoi", delays, jakes(rng, (3, *shape), hertz * seconds))
        for shape in ((m, n), (m, n), (n, m), (n, m))
    )
    middle = (each[len(seconds) // 2] for each in (h1, h2, g1, g2))
    best = twrelay.design(twrelay.Link(*middle, noise=(noise,) * 3))
    labels = rng.integers(0, 2**bits, (2, min(n, m), layout.cells))
    own, partner = (layout.assemble(i, labels[i], points) for i in range(2))
    onward = g1 @ best.ar
    echo, channel = onward @ h1 @ best.a1, onward @ h2 @ best.a2
    wanted = through(channel, partner)
    for shaping in (onward, np.eye(n)):
        white = complex_normal(rng, (shaping.shape[-1], *own.shape[1:]))
        wanted = wanted + noise**0.5 * through(shaping, white)
    noise_cov = noise * (onward @ onward.conj().swapaxes(-1, -2) + np.eye(n))
    ideal = through(mmse_weights(channel, noise_cov), wanted)
    phase = np.exp(0.02j * rng.normal(size=(len(seconds), 1)).cumsum(axis=0))
    return SimpleNamespace(
        received=((wanted + through(echo, own)) * phase).astype(np.complex64, order="C"),
        own=own,
        partner=partner,
        pilots=layout.pilots_of(1, len(partner), points),
        ideal_errors=abs(ideal - partner) ** 2,  # of a receiver that knows the channels
    )


def receive(frame, estimator=None):
    """The fit, with each cell's squared error and the error that it predicts."""
    fit = run_estimator(find_estimator(estimator), 0, frame.received, frame.own, frame.pilots)
    weights = mmse_weights(fit.channel, fit.noise_cov)
    decoded = through(weights, fit.received - through(fit.echo, fit.own))
    gain = np.einsum("kii->ik", weights @ fit.channel).real[:, None]
    reliability = 1 if fit.reliability is None else np.maximum(fit.reliability, 1e-9)
    predicted = (1 - gain) ** 2 + gain * (1 - gain) / reliability + np.zeros(decoded.shape)
    return SimpleNamespace(
        **vars(fit), errors=abs(decoded - frame.partner) ** 2, predicted=predicted
    )
