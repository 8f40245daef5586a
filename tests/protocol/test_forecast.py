import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.estimation.forecast import Forecast
from gnuradio.twrelay.protocol.estimation.prediction import find_predictor
from gnuradio.twrelay.protocol.frame.records import ChannelEstimate
from gnuradio.twrelay.protocol.wire.csi_quantiser import decode_report, encode_report
from gnuradio.twrelay.protocol.wire.fragments import fragment_count
from hypothesis import given
from hypothesis import strategies as st
from moving_frames import jakes
from scipy.special import j0

SETTINGS = twrelay.OfdmSettings((2, 4))
BINS = np.r_[-26:0, 1:27]
DELAYS = np.exp(-2j * np.pi * np.outer(BINS, np.arange(4)) / 64) / 2
VARIANCE, AHEAD, FRAMES = 3e-3, 8, 70


def correlation(one, other):
    return abs(np.vdot(one, other)) / np.linalg.norm(one) / np.linalg.norm(other)


def fading(rng, cycles_a_frame):
    taps = jakes(rng, (4, 2, 4), cycles_a_frame * np.arange(FRAMES + AHEAD))
    return np.einsum("kp,tpoi->tkoi", DELAYS, taps)


def forecasts(rng, truth, predictor=twrelay.predict_channel, lost=()):
    """The last 30, each with its true correlation. Every burst has a phase of its own."""
    forecast, found = Forecast(SETTINGS.align, predictor), []
    for frame in range(FRAMES):
        measured = truth[frame] + VARIANCE**0.5 * complex_normal(rng, truth[0].shape)
        if frame not in lost:
            phase = np.exp(2j * np.pi * rng.random())
            forecast.update(ChannelEstimate(frame, phase * measured, VARIANCE, 0.01))
        given = forecast.at(frame + AHEAD)
        found.append(
            (
                given,
                correlation(
                    SETTINGS.align(given.matrix, truth[frame + AHEAD]), truth[frame + AHEAD]
                ),
            )
        )
    results, matches = zip(*found[-30:], strict=True)
    return results, np.mean(matches)


@given(st.integers(12, 40), st.integers(1, 6), st.integers(0, 100))
def test_a_few_steady_waves_are_continued_exactly(frames, steps, seed):
    rng = np.random.default_rng(seed)
    waves = np.exp(1j * np.outer(np.arange(frames + steps), [0.3, -1.1]))
    channel = np.einsum("tw,wkoi->tkoi", waves, complex_normal(rng, (2, 5, 2, 3)))
    coming = twrelay.predict_channel(channel[:frames], steps)
    np.testing.assert_allclose(coming, channel[frames:], atol=5e-3)


def test_silence_predicts_silence():
    assert not twrelay.predict_channel(np.zeros((9, 4, 1, 1), complex), 3).any()


@pytest.mark.parametrize("lost", [(), (20, 33, 34, 50, 61)])
def test_a_moving_channel_is_predicted_and_the_trust_in_it_is_true(lost, rng):
    runs, matches = zip(
        *(forecasts(rng, fading(rng, 0.04), lost=lost) for _ in range(4)), strict=True
    )
    results, match = [each for run in runs for each in run], np.mean(matches)
    assert all(each.predicted for each in results)
    assert match > 0.8
    assert np.mean([each.correlation for each in results]) == pytest.approx(match, abs=0.03)


def test_without_a_predictor_the_correlation_is_that_of_jakes_fading(rng):
    results, _ = forecasts(rng, fading(rng, 0.02), find_predictor("none"))
    assert not any(each.predicted for each in results)
    theory = j0(2 * np.pi * 0.02 * AHEAD)
    assert np.mean([each.correlation for each in results]) == pytest.approx(theory, abs=0.07)


def test_a_still_channel_is_averaged_and_never_predicted_even_if_it_jumps(rng):
    truth = fading(rng, 0)
    truth[30:] = fading(rng, 0)[0]
    results, match = forecasts(rng, truth, lambda *_: 1 / 0)
    assert {each.correlation for each in results} == {1}
    assert 1 - match**2 < VARIANCE / 8


@pytest.mark.parametrize("scale", [1, 0, np.nan, 1e200])
def test_a_predictor_that_is_worse_than_none_is_not_used(scale, rng, caplog):
    def guess(history, steps):
        return scale * complex_normal(rng, (steps, *history.shape[1:]))

    results, match = forecasts(rng, fading(rng, 0.01), guess)
    assert not any(each.predicted for each in results)
    assert match > 0.9
    assert caplog.text.count("the predictor gave zeros, or") == (scale != 1)


@pytest.mark.parametrize(
    ("predictor", "cause"),
    [
        (lambda *_: 1 / 0, r"ZeroDivisionError.*test_forecast.py, line \d+"),
        (lambda history, _: history[-1], r"shape \(52, 2, 4\), not \(8, 52, 2, 4\)"),
        (False, "file.py:function or none"),
        ("best", "file.py:function or none"),
    ],
)
def test_a_faulty_predictor_is_named(predictor, cause, rng):
    with pytest.raises(ValueError, match=cause):
        forecasts(rng, fading(rng, 0.04), find_predictor(predictor))


@given(st.floats(0, 1), st.booleans(), st.integers(40, 200))
def test_a_report_carries_its_trust_and_is_coarsened_only_within_its_error(kept, predicted, room):
    matrix = fading(np.random.default_rng(0), 0)[0]
    report = encode_report(ChannelEstimate(5, matrix, 0, 1e-2, kept, predicted), SETTINGS, room)
    found = decode_report(report, SETTINGS, 0)
    assert found.predicted == predicted
    assert found.correlation**2 == pytest.approx(kept**2, abs=0.01)
    error = np.mean(abs(found.matrix - matrix) ** 2) / np.mean(abs(matrix) ** 2)
    assert error < 1.3 * max(3e-3, (1 - kept**2) / 2)
    assert fragment_count(len(report), room) == 1 or kept > 0.9 or room < 78
