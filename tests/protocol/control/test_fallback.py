"""The controller on forecasts from the true CSI, which comes as late as it does over the air."""

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.precoding.result import at_full_relay_power
from gnuradio.twrelay.protocol.control.fallback import Level, choose_level, has_moved
from gnuradio.twrelay.protocol.control.plan import FeedbackState
from gnuradio.twrelay.protocol.control.planner import Planner
from gnuradio.twrelay.protocol.control.relay_csi import RelayCsi
from gnuradio.twrelay.protocol.frame.records import ChannelEstimate, ReceivedUplink
from gnuradio.twrelay.protocol.phy.ofdm.settings import OfdmSettings
from hypothesis import given
from hypothesis import strategies as st

FRAMES = 80
START = 10


def follow(
    antennas,
    snr=20,
    method="direct",
    options=None,
    predictor=twrelay.predict_channel,
    **air_options,
):
    """Total-MSE over that of `none` in the second half, and what was used in each frame."""
    settings = OfdmSettings(antennas)
    air, planner = (
        twrelay.Air(settings, snr, **air_options),
        Planner(settings, method, **options or {}),
    )

    def link_at(uplink, downlink):
        return air.link_at(uplink * settings.frame_seconds, downlink * settings.frame_seconds)

    plans, levels, achieved = [], [], []
    csi = RelayCsi(settings, predictor)
    for frame in range(START, START + FRAMES):
        g_frame = frame - settings.lead
        seen = link_at(frame, g_frame + 0.5)
        h, g = (
            tuple(ChannelEstimate(at, each, 0, seen.noise[0, 0]) for each in pair)
            for at, pair in ((frame, (seen.h1, seen.h2)), (g_frame, (seen.g1, seen.g2)))
        )
        csi.observe(ReceivedUplink(frame, channels=h, feedback=g))
        correlation = tuple(each.correlation for each in csi.estimates)
        state = FeedbackState(g_frame, room=(130, 130), correlation=correlation)
        plans.append(
            plan := planner.plan(frame, twrelay.Link(*csi.channels, noise=csi.noise), state)
        )
        levels.append(planner.level)
        if frame >= START + FRAMES // 2:
            due = [each.sources for each in plans if each.sources.first_frame <= plan.frame]
            sources = due[-1].precoders
            truth = link_at(plan.frame + 0.28, plan.frame + settings.delay + 0.78)
            results = (
                at_full_relay_power(truth, *sources, plan.relay),
                twrelay.design(truth, "none"),
            )
            achieved.append([each.total_mse.mean() for each in results])
    direct, none = np.mean(achieved, axis=0)
    return direct / none, levels


def test_a_slow_channel_keeps_the_gain():
    ratio, _ = follow((2, 4), doppler=0.2)
    assert ratio < 0.25


def test_prediction_keeps_a_gain_that_the_latest_estimate_loses():
    assert follow((2, 4), doppler=2)[0] < 0.4
    assert follow((2, 4), predictor=None, doppler=2)[0] > 0.7


@pytest.mark.parametrize(("doppler", "seed"), [(5, 0), (5, 1), (10, 2), (20, 3)])
def test_a_fast_channel_is_no_worse_than_without_precoding(doppler, seed):
    ratio, levels = follow((2, 2), doppler=doppler, seed=seed)
    assert ratio < 1.05
    assert Level.ALL not in levels[FRAMES // 2 :]


@pytest.mark.parametrize(("snr", "hold"), [(5, None), (30, None), (20, 50)])
def test_a_static_channel_keeps_the_design_even_if_it_jumps(snr, hold):
    _, levels = follow((2, 2), snr, hold=hold)
    assert set(levels) == {Level.ALL}


@pytest.mark.parametrize(
    ("method", "options"), [("direct", {"fallback": False}), ("relay-zf", {}), ("none", {})]
)
def test_a_fast_channel_keeps_a_method_that_must_stay_or_that_fresh_csi_would_not_help(
    method, options
):
    _, levels = follow((2, 4), 10, method, options, doppler=10)
    assert set(levels) == {Level.ALL}


@given(st.floats(-5, 40), st.integers(0, 100))
def test_noise_and_new_phases_are_no_movement_and_a_new_channel_is(snr, seed):
    rng, noise = np.random.default_rng(seed), 10 ** (-snr / 10)

    def estimate(channels):
        phases = np.exp(2j * np.pi * rng.random((4, 14, 1, 1)))
        errors = np.sqrt(noise / 4) * complex_normal(rng, channels.shape)
        return twrelay.Link(*(phases * channels + errors), noise=(noise,) * 3)

    channels, others = complex_normal(rng, (2, 4, 14, 2, 2))
    assert not has_moved(estimate(channels), estimate(channels))
    assert snr < 0 or has_moved(estimate(channels), estimate(others))


def share_precoded(ratio, scatter, start):
    rng = np.random.default_rng(0)
    comparisons = np.ones((1000, 3))
    comparisons[:, :2] = ratio + scatter * rng.standard_normal((1000, 1))
    levels = [start]
    for end in range(1, len(comparisons)):
        levels.append(choose_level(levels[-1], comparisons[max(end - 12, 0) : end]))
    return 1 - levels.count(Level.NOTHING) / len(levels)


def test_lucky_comparisons_do_not_bring_back_a_design_that_loses():
    assert share_precoded(1.05, 0.2, Level.ALL) < 0.02


def test_a_small_but_steady_gain_is_taken():
    assert share_precoded(0.98, 0.005, Level.NOTHING) > 0.99


@given(st.sampled_from(Level), st.permutations([0.5, 0.8, 1.0]), st.integers(4, 12))
def test_comparisons_that_agree_choose_the_best(current, ratios, count):
    assert choose_level(current, np.tile(ratios, (count, 1))) is list(Level)[np.argmin(ratios)]
