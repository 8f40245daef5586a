import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.bindings import _decisions
from gnuradio.twrelay.channels.rayleigh import complex_normal, rayleigh_channels
from gnuradio.twrelay.protocol.coding.modulation import constellation
from gnuradio.twrelay.protocol.estimation.em import fit_channels
from gnuradio.twrelay.protocol.frame.layout import Layout

K = 200


def through(matrices, symbols):
    return np.einsum("koi,itk->otk", matrices, symbols)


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


@pytest.mark.parametrize(("bits", "noise"), [(1, 1.0), (2, 1.0), (2, 0.1), (4, 0.04), (6, 0.01)])
def test_a_round_is_a_plain_step_of_expectation_maximisation(bits, noise, rng):
    """One antenna, one stream and no echo, so that the posterior can be written down."""
    layout, points = Layout(twrelay.FlatSettings((1, 1), 1, 3)), constellation(bits).points
    sent = layout.assemble(1, rng.integers(0, 2**bits, (1, layout.cells)), points)
    received = (sent + np.sqrt(noise) * complex_normal(rng, sent.shape)).astype(np.complex64)
    fit = _decisions.fit(received, [], layout.pilots[1], layout.is_pilot, 24, bits, 0, 1, 0)

    y, pilots = received[0], sent[0, :24]
    gain = np.mean(y[:24] * pilots.conj(), axis=0)
    variance = np.sum(abs(y[:24] - gain * pilots) ** 2, axis=0) / 23
    odds = np.exp(-(abs(y[24:, :, None] - gain[:, None] * points) ** 2) / variance[:, None])
    odds /= odds.sum(axis=-1, keepdims=True)
    means = np.concatenate([pilots, odds @ points])
    gain = (y * means.conj()).sum(axis=0) / (24 + (odds @ abs(points) ** 2).sum(axis=0))
    np.testing.assert_allclose(fit[1].ravel(), gain, atol=2e-3)
