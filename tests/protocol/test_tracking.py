import numpy as np
import pytest
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.estimation.tracking import ChannelTracker
from gnuradio.twrelay.protocol.frame.records import ChannelEstimate

SHAPE, VARIANCE = (52, 2, 2), 0.02


def error_after(tracker, channel, frames, rng):
    for frame in range(frames):
        measured = channel + VARIANCE**0.5 * complex_normal(rng, SHAPE)
        estimate = tracker.update(ChannelEstimate(frame, measured, VARIANCE, 0.1))
    return np.mean(np.abs(estimate.matrix - channel) ** 2)


def test_a_static_channel_is_averaged(rng):
    error = error_after(
        ChannelTracker(lambda held, measured: held), complex_normal(rng, SHAPE), 16, rng
    )
    assert error == pytest.approx(VARIANCE / 16, rel=0.25)


def test_a_jump_is_followed_in_one_frame(rng):
    tracker = ChannelTracker(lambda held, measured: held)
    error_after(tracker, complex_normal(rng, SHAPE), 50, rng)
    assert error_after(tracker, complex_normal(rng, SHAPE), 1, rng) < 1.3 * VARIANCE


@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_jump_in_the_noise_is_followed_in_one_frame(factor, rng):
    tracker, channel = ChannelTracker(lambda held, measured: held), complex_normal(rng, SHAPE)
    error_after(tracker, channel, 50, rng)
    assert tracker.update(ChannelEstimate(50, channel, VARIANCE, factor)).noise == pytest.approx(
        factor
    )
