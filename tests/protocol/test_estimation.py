from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.bindings import _decisions
from gnuradio.twrelay.channels.fading import complex_normal, rayleigh_channels
from gnuradio.twrelay.common.linalg import diagonal, error_covariance, mmse_weights
from gnuradio.twrelay.protocol.coding.modulation import constellation
from gnuradio.twrelay.protocol.estimation.estimators import find_estimator, run_estimator
from gnuradio.twrelay.protocol.estimation.response import measure_response
from gnuradio.twrelay.protocol.frame.layout import Layout
from hypothesis import given
from hypothesis import strategies as st
from own_parts import NUMPY_ESTIMATOR

K = 200


def through(matrices, symbols):
    return np.einsum("koi,itk->otk", matrices, symbols)


def fit_channels(received, own, partner, streams, points, layout, estimator=None):
    pilots = layout.pilots_of(partner, streams, points.points)
    fit = run_estimator(find_estimator(estimator), 0, received, own, pilots)
    weights = mmse_weights(fit.channel, fit.noise_cov)
    mse = diagonal(error_covariance(weights, fit.channel, fit.noise_cov))
    return SimpleNamespace(**vars(fit), weights=weights, stream_mse=mse), fit.received, fit.own


def forwarded_frame(rng, antennas, snr, bits=2, settings=None):
    """What source 1 hears of an optimally precoded frame."""
    settings = settings or twrelay.FlatSettings(antennas, None, K)
    layout, points = Layout(settings), constellation(bits)
    c, noise = rayleigh_channels(rng, antennas, settings.subcarriers, False), 10 ** (-snr / 10)
    best = twrelay.design(twrelay.Link(c.h1, c.h2, c.g1, c.g2, noise=(noise,) * 3))
    labels = rng.integers(0, 2**bits, (2, min(antennas), layout.cells))
    own, partner = (layout.assemble(i, labels[i], points.points) for i in range(2))
    at_relay = through(c.h1 @ best.a1, own) + through(c.h2 @ best.a2, partner)
    received = through(c.g1 @ best.ar, at_relay + noise**0.5 * complex_normal(rng, at_relay.shape))
    received += noise**0.5 * complex_normal(rng, received.shape)
    return received.astype(np.complex64, order="C"), own, partner, layout, best.mse1.sum(-1).mean()


@pytest.mark.parametrize(
    ("antennas", "snr", "bits"),
    [
        ((2, 2), 10, 2),
        ((2, 2), 30, 2),
        ((2, 4), 30, 6),
        ((4, 4), 20, 2),
        ((2, 2), 90, 4),
    ],
)
def test_measured_and_predicted_mse_are_near_perfect_csi(antennas, snr, bits, rng):
    received, own, partner, layout, perfect = forwarded_frame(rng, antennas, snr, bits)
    fit, *_ = fit_channels(received, own, 1, len(partner), constellation(bits), layout)
    error = layout.payload(through(fit.weights, received - through(fit.echo, own)) - partner)
    assert len(error) * np.mean(np.abs(error) ** 2) == pytest.approx(perfect, rel=0.05)
    if snr < 60:  # beyond that, the prediction is clipped
        assert fit.stream_mse.sum(-1).mean() == pytest.approx(perfect, rel=0.05)


@pytest.mark.parametrize(("snr", "bits"), [(15, 2), (35, 4)])
def test_the_echo_and_the_partner_are_tracked_through_phases_of_their_own(snr, bits, rng):
    settings = twrelay.OfdmSettings()
    received, own, partner, layout, perfect = forwarded_frame(rng, (2, 2), snr, bits, settings)
    steps = 0.03 * rng.normal(size=(2, received.shape[1], 1)) + [[[0.01]], [[-0.01]]]
    common, apart = np.exp(1j * steps.cumsum(axis=1)).astype(np.complex64)
    fit, turned, own = fit_channels(
        received * common, own * apart, 1, 2, constellation(bits), layout
    )
    error = layout.payload(through(fit.weights, turned - through(fit.echo, own)) - partner)
    assert 2 * np.mean(np.abs(error) ** 2) == pytest.approx(perfect, rel=0.08)


@pytest.mark.parametrize("antennas", [(1, 1), (2, 2), (3, 4)])
def test_every_vector_width_gives_the_same_fit(antennas, rng, request):
    settings = twrelay.OfdmSettings(antennas)
    received, own, partner, layout, _ = forwarded_frame(rng, antennas, 25, 4, settings)
    request.addfinalizer(lambda: _decisions.limit_simd(512))
    fits = []
    for bits in (128, 256, 512):
        _decisions.limit_simd(bits)
        fits.append(fit_channels(received, own, 1, len(partner), constellation(4), layout)[0])
    for fit in fits[1:]:
        np.testing.assert_allclose(fit.stream_mse, fits[0].stream_mse, rtol=2e-3)
        np.testing.assert_allclose(fit.echo, fits[0].echo, atol=1e-3)


def test_unreliable_decisions_still_improve_on_the_pilots(rng):
    received, own, partner, layout, perfect = forwarded_frame(rng, (2, 2), 5)
    fit, *_ = fit_channels(received, own, 1, 2, constellation(2), layout)
    error = layout.payload(through(fit.weights, received - through(fit.echo, own)) - partner)
    excess_of_pilots_alone = len(received) / layout.pilot_symbols
    assert 2 * np.mean(np.abs(error) ** 2) / perfect < 1 + 0.75 * excess_of_pilots_alone


@pytest.mark.parametrize(
    ("antennas", "snr", "bits"), [((2, 2), 20, 4), ((2, 2), 30, 6), ((4, 4), 20, 2)]
)
def test_streams_of_very_unequal_sinr_give_a_true_covariance_and_prediction(
    antennas, snr, bits, rng
):
    received, own, partner, layout, perfect = forwarded_frame(rng, antennas, snr, bits)
    fit, *_ = fit_channels(received, own, 1, len(partner), constellation(bits), layout)
    error = layout.payload(through(fit.weights, received - through(fit.echo, own)) - partner)
    assert np.linalg.eigvalsh(fit.noise_cov).min() > 0
    assert len(error) * np.mean(np.abs(error) ** 2) == pytest.approx(perfect, rel=0.07)
    assert fit.stream_mse.sum(-1).mean() == pytest.approx(perfect, rel=0.07)


def test_the_fit_does_not_depend_on_units(rng):
    received, own, _, layout, _ = forwarded_frame(rng, (2, 2), 20)
    fits = [
        fit_channels(received * np.float32(scale), own, 1, 2, constellation(2), layout)[0]
        for scale in (1, 1e-6)
    ]
    np.testing.assert_allclose(fits[0].stream_mse, fits[1].stream_mse, rtol=1e-2)


def test_silence_gives_a_decoder_of_zeros(rng):
    received, own, _, layout, _ = forwarded_frame(rng, (2, 2), 20)
    fit, *_ = fit_channels(0 * received, own, 1, 2, constellation(2), layout)
    assert not fit.weights.any()


@pytest.mark.parametrize(
    ("bits", "noise"), [(1, 1.0), (2, 1.0), (2, 0.1), (4, 0.04), (6, 0.01), (8, 0.0025)]
)
def test_a_round_is_a_step_of_expectation_maximisation_made_as_long_as_newtons(bits, noise, rng):
    """One antenna, one stream and no echo, so that the posterior can be written down."""
    layout, points = Layout(twrelay.FlatSettings((1, 1), 1, 3)), constellation(bits).points
    sent = layout.assemble(1, rng.integers(0, 2**bits, (1, layout.cells)), points)
    received = (sent + np.sqrt(noise) * complex_normal(rng, sent.shape)).astype(np.complex64)
    fit = _decisions.fit(
        received, [], layout.pilots[1], layout.is_pilot, 24, bits, 0, False, False, 1, 0
    )

    y, pilots = received[0], sent[0, :24]
    gain = np.mean(y[:24] * pilots.conj(), axis=0)
    variance = np.sum(abs(y[:24] - gain * pilots) ** 2, axis=0) / 23
    odds = np.exp(-(abs(y[24:, :, None] - gain[:, None] * points) ** 2) / variance[:, None])
    odds /= odds.sum(axis=-1, keepdims=True)
    means = np.concatenate([pilots, odds @ points])
    powers = odds @ abs(points) ** 2
    step = (y * means.conj()).sum(axis=0) / (24 + powers.sum(axis=0)) - gain
    sinr = abs(gain) ** 2 / variance
    hidden = sinr * (powers - abs(means[24:]) ** 2).sum(axis=0)
    extra = (np.minimum(len(y) / (len(y) - hidden), 4) - 1) * sinr / (1 + sinr)
    np.testing.assert_allclose(fit[1].ravel(), gain + (1 + extra) * step, atol=2e-3)


@pytest.mark.parametrize(
    ("settings", "snr", "bits", "tolerance"),
    [
        (twrelay.FlatSettings((2, 2)), 10, 2, 1e-3),
        (twrelay.FlatSettings((3, 4)), 25, 4, 1e-3),
        (twrelay.FlatSettings((1, 1)), 10, 1, 1e-3),
        (twrelay.OfdmSettings(), 30, 6, 1e-2),  # the smoothers sweep in different orders
        (twrelay.OfdmSettings(sample_rate=5e6, preset="throughput"), 25, 4, 1e-2),  # fewer rounds
    ],
    ids=str,
)
def test_the_numpy_version_gives_the_same_fit(settings, snr, bits, tolerance, rng):
    received, own, partner, layout, _ = forwarded_frame(rng, settings.antennas, snr, bits, settings)
    if settings.phase_noise:
        received *= np.exp(0.02j * rng.normal(size=(received.shape[1], 1)).cumsum(axis=0))
    ours, plain = (
        fit_channels(received, own, 1, len(partner), constellation(bits), layout, estimator)[0]
        for estimator in (None, NUMPY_ESTIMATOR)
    )
    for name in ("echo", "channel", "noise_cov", "received", "own"):
        one, other = getattr(ours, name), getattr(plain, name)
        assert np.linalg.norm(one - other) < tolerance * np.linalg.norm(one), name


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (lambda *_: 1 / 0, r"ZeroDivisionError.*test_estimation.py, line \d+"),
        (lambda *_: None, r"must return \(E, F, C\)"),
        (lambda *_: (np.eye(2),) * 3, r"gave E of shape \(2, 2\), not \(200, 2, 2\)"),
        ("best", "file.py:function"),
    ],
)
def test_a_faulty_estimator_is_named(estimator, cause, rng):
    received, own, _, layout, _ = forwarded_frame(rng, (2, 2), 20)
    with pytest.raises(ValueError, match=cause):
        fit_channels(received, own, 1, 2, constellation(2), layout, estimator)


@given(st.integers(1, 4), st.integers(1, 4), st.floats(-6, 6), st.integers(0, 100))
def test_any_linear_receiver_is_measured_as_theory_says(antennas, streams, log_scale, seed):
    rng, streams = np.random.default_rng(seed), min(antennas, streams)
    settings = twrelay.FlatSettings((antennas, 4), streams, 3)
    layout, shape = Layout(settings), (settings.precoded_symbols, 3)
    echo, channel, other_echo = complex_normal(rng, (3, 3, antennas, streams))
    weights = 10**log_scale * complex_normal(rng, (3, streams, antennas))
    own, partner = complex_normal(rng, (2, streams, *shape)).astype(np.complex64)
    noise, noise_cov = (
        complex_normal(rng, (antennas, *shape)) / 10,
        np.tile(np.eye(antennas) / 100, (3, 1, 1)),
    )
    received = (through(echo, own) + through(channel, partner) + noise).astype(
        np.complex64, order="C"
    )
    pilots = layout.pilots_of(1, streams, constellation(2).points)
    estimate = run_estimator(lambda *_: (echo, channel, noise_cov), 0, received, own, pilots)
    decoded = through(weights, received - through(echo + other_echo / 10, own))
    gain, sinr = measure_response(estimate, decoded.astype(np.complex64, order="C"))

    mixing = weights @ channel
    wanted = np.einsum("kii->ik", mixing)
    everything = np.concatenate([mixing, weights @ other_echo / 10, weights / 10], axis=2)
    error = (abs(everything) ** 2).sum(axis=2).T - abs(wanted) ** 2
    np.testing.assert_allclose(gain, wanted, rtol=1e-3)
    np.testing.assert_allclose(sinr, abs(wanted) ** 2 / error, rtol=2e-3)
    for broken in (0, np.nan):
        gain, sinr = measure_response(estimate, np.full(decoded.shape, broken, np.complex64))
        assert (gain == 1).all()
        assert not sinr.any()
