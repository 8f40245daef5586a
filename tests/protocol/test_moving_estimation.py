"""The source's estimator on channels that move, and under interference."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.bindings import _decisions
from gnuradio.twrelay.channels.fading import complex_normal
from hypothesis import given, settings
from hypothesis import strategies as st
from moving_frames import moving_frame, receive
from own_parts import NUMPY_ESTIMATOR

SHORT = twrelay.OfdmSettings((2, 4), frame_symbols=300)


def decibels(errors, reference):
    return 10 * np.log10(errors.mean() / reference.mean())


def hit(frame, rng, span, level):
    """Rank-one noise at this share of the signal's power; or with 0, what a relay blanked."""
    power, part = np.mean(abs(frame.received) ** 2), frame.received[:, span]
    if level:
        part += np.sqrt(level * power) * complex_normal(rng, part.shape[1:])
    else:
        part[:] = 0.1 * complex_normal(rng, part.shape)


@pytest.mark.parametrize(("hertz", "snr", "bits"), [(10, 20, 2), (10, 20, 4), (10, 30, 6)])
def test_a_moving_channel_is_decoded_nearly_as_by_one_who_knows_it(hertz, snr, bits, rng):
    frame = moving_frame(rng, hertz, snr, bits)
    ours = receive(frame)
    assert decibels(ours.errors, frame.ideal_errors) < 1
    assert abs(decibels(ours.errors, ours.predicted)) < 1
    frame.pilots = replace(frame.pilots, varying=False)
    assert decibels(receive(frame).errors, frame.ideal_errors) > 3


@pytest.mark.parametrize(("snr", "bits"), [(5, 2), (20, 4), (20, 6), (40, 8)])
def test_a_still_and_quiet_frame_gets_the_plain_fit(snr, bits, rng):
    assert receive(moving_frame(rng, 0, snr, bits, SHORT)).reliability is None


@pytest.mark.parametrize(
    ("span", "level"),
    [(np.s_[40:78], 1), (np.s_[40:78], 0.1), (np.s_[40:78], 0), (np.s_[:30], 0), (np.s_[3:40], 0)],
    ids=["hit", "weakly hit", "blanked", "no preamble", "half a preamble"],
)
def test_hit_symbols_count_for_little_and_spoil_no_others(span, level, rng):
    frame = moving_frame(rng, 0, 20, 4)
    hit(frame, rng, span, level)
    ours, others = receive(frame), np.ones(frame.own.shape[1], bool)
    others[span] = False
    assert decibels(ours.errors[:, others], frame.ideal_errors[:, others]) < 0.5
    assert np.median(ours.reliability[:, others]) == 1
    assert ours.predicted[:, span].mean() > 0.7 * ours.errors[:, span].mean()


@pytest.mark.parametrize(("span", "level"), [(np.s_[8:40], 0.3), (np.s_[40:70], 0.1)])
def test_a_weak_hit_does_not_throw_it_off_a_moving_channel(span, level, rng):
    frame = moving_frame(rng, 10, 25, 2, SHORT)
    hit(frame, rng, span, level)
    after = np.s_[:, span.stop :]
    assert decibels(receive(frame).errors[after], frame.ideal_errors[after]) < 0.5


@pytest.mark.parametrize(
    ("hertz", "bits", "span", "level"),
    [(10, 4, np.s_[:0], 0), (20, 2, np.s_[40:70], 0.3), (0, 6, np.s_[:20], 0)],
)
def test_the_numpy_version_gives_the_same_fit(hertz, bits, span, level, rng):
    frame = moving_frame(rng, hertz, 25, bits, SHORT)
    hit(frame, rng, span, level)
    ours, plain = receive(frame), receive(frame, NUMPY_ESTIMATOR)
    # The smoothers sweep in different orders, which leaves a common phase open.
    for name, tolerance in (
        ("echo", 0.03),
        ("channel", 0.03),
        ("noise_cov", 0.05),
        ("received", 0.03),
        ("reliability", 0.05),
    ):
        one, other = getattr(ours, name), getattr(plain, name)
        turns = np.exp(1j * np.angle(np.vdot(other, one)))
        assert np.linalg.norm(one - turns * other) < tolerance * np.linalg.norm(one), name


@pytest.mark.parametrize("estimator", [None, NUMPY_ESTIMATOR])
@pytest.mark.parametrize("bits", [2, 4])
def test_a_phase_that_steps_far_more_than_was_allowed_for_does_not_slip(bits, estimator, rng):
    frame = moving_frame(rng, 0, 25, bits, SHORT)
    steps = rng.normal(0, 0.26, (frame.own.shape[1], 1))  # of four oscillators 100 Hz wide
    frame.received *= np.exp(1j * steps.cumsum(axis=0))
    assert decibels(receive(frame, estimator).errors, frame.ideal_errors) < 1


def test_every_vector_width_follows_alike(rng, request):
    frame = moving_frame(rng, 20, 25, 2, twrelay.OfdmSettings((3, 4), frame_symbols=300))
    request.addfinalizer(lambda: _decisions.limit_simd(512))
    fits = [(_decisions.limit_simd(bits), receive(frame))[1] for bits in (128, 256, 512)]
    for fit in fits[1:]:
        np.testing.assert_allclose(fit.received, fits[0].received, atol=5e-3)


@settings(max_examples=25)
@given(st.integers(0, 60), st.integers(0, 60), st.sampled_from([0, 1e-6, 1, 1e6]), st.booleans())
def test_any_hit_gives_a_finite_fit(start, length, scale, silent):
    rng = np.random.default_rng(start)
    frame = moving_frame(rng, 60, 25, 4, twrelay.OfdmSettings(preset="agile"))
    part = frame.received[:, start : start + length]
    part[:] = scale * (part if silent else complex_normal(rng, part.shape))
    fit = twrelay.estimate_channels(frame.received, frame.own, frame.pilots)
    for value in vars(fit).values():
        assert value is None or np.isfinite(value).all()
    assert fit.reliability is None or fit.reliability.min() >= 0


@pytest.mark.parametrize("hertz", [50, 100])
def test_the_noise_stays_positive_when_the_channel_swells_faster_than_it_is_followed(hertz, rng):
    for _ in range(10):
        frame = moving_frame(rng, hertz, 20, 2, SHORT)
        frame.received *= np.linspace(1, 3, frame.own.shape[1])[:, None]
        fit = receive(frame)
        assert np.linalg.eigvalsh(fit.noise_cov).min() > 0
        assert fit.errors.mean() < 2


def test_an_estimators_reliability_may_be_one_value_a_symbol_but_must_fit(rng):
    frame = moving_frame(rng, 0, 20, 2, SHORT)
    fit = twrelay.estimate_channels(frame.received, frame.own, frame.pilots)
    weights = rng.random((frame.own.shape[1], 1))
    found = receive(frame, lambda *_: replace(fit, reliability=weights)).reliability
    np.testing.assert_allclose(found[1, :, 7], weights[:, 0], rtol=1e-6)
    with pytest.raises(ValueError, match=r"reliability of shape \(3,\)"):
        receive(frame, lambda *_: replace(fit, reliability=np.ones(3)))
