"""The controller on the true CSI, as late as it comes over the air."""

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.precoding.result import at_full_relay_power
from gnuradio.twrelay.protocol.control.fallback import Use, choose
from gnuradio.twrelay.protocol.control.plan import FeedbackState
from gnuradio.twrelay.protocol.control.planner import Planner
from gnuradio.twrelay.protocol.phy.ofdm.settings import OfdmSettings
from hypothesis import given
from hypothesis import strategies as st

FRAMES = 80
START = 10


def follow(antennas, snr=20, **air_options):
    """Total-MSE over that of `none` in the second half, and what was used in each frame."""
    settings = OfdmSettings(antennas)
    air, planner = twrelay.Air(settings, snr, **air_options), Planner(settings, "direct")

    def link_at(uplink, downlink):
        return air.link_at(uplink * settings.frame_seconds, downlink * settings.frame_seconds)

    plans, uses, achieved = [], [], []
    for frame in range(START, START + FRAMES):
        g_frame = frame - settings.lead
        feedback_state = FeedbackState(g_frame, (None, None), (130, 130))
        plans.append(plan := planner.plan(frame, link_at(frame, g_frame + 0.5), feedback_state))
        uses.append(planner.use)
        if frame >= START + FRAMES // 2:
            sources = [each.sources for each in plans if each.sources_frame <= plan.frame][-1]
            truth = link_at(plan.frame + 0.28, plan.frame + settings.delay + 0.78)
            results = (
                at_full_relay_power(truth, *sources, plan.relay),
                twrelay.design(truth, "none"),
            )
            achieved.append([each.total_mse.mean() for each in results])
    direct, none = np.mean(achieved, axis=0)
    return direct / none, uses


def test_a_slow_channel_keeps_the_gain():
    ratio, _ = follow((2, 4), doppler=0.2)
    assert ratio < 0.25


@pytest.mark.parametrize(("doppler", "seed"), [(5, 0), (5, 1), (10, 2), (20, 3)])
def test_a_fast_channel_is_no_worse_than_without_precoding(doppler, seed):
    ratio, uses = follow((2, 2), doppler=doppler, seed=seed)
    assert ratio < 1.05
    assert Use.ALL not in uses[FRAMES // 2 :]


@pytest.mark.parametrize(("snr", "hold"), [(5, None), (30, None), (20, 50)])
def test_a_static_channel_keeps_the_design_even_if_it_jumps(snr, hold):
    _, uses = follow((2, 2), snr, hold=hold)
    assert set(uses) == {Use.ALL}


def share_precoded(ratio, scatter, start):
    rng = np.random.default_rng(0)
    verdicts = np.ones((1000, 3))
    verdicts[:, :2] = ratio + scatter * rng.standard_normal((1000, 1))
    uses = [start]
    for end in range(1, len(verdicts)):
        uses.append(choose(uses[-1], verdicts[max(end - 12, 0) : end]))
    return 1 - uses.count(Use.NOTHING) / len(uses)


def test_lucky_verdicts_do_not_bring_back_a_design_that_loses():
    assert share_precoded(1.05, 0.2, Use.ALL) < 0.02


def test_a_small_but_steady_gain_is_taken():
    assert share_precoded(0.98, 0.005, Use.NOTHING) > 0.99


@given(st.sampled_from(Use), st.permutations([0.5, 0.8, 1.0]), st.integers(4, 12))
def test_verdicts_that_agree_choose_the_best(current, ratios, count):
    assert choose(current, np.tile(ratios, (count, 1))) is list(Use)[np.argmin(ratios)]
