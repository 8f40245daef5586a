"""Automatic receive gain and power control, on the in-process air."""

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.experiments.loopback.command import flowgraph_of
from gnuradio.twrelay.protocol.phy.ofdm.level import LevelFollower, clipped_share, unclipped
from gnuradio.twrelay.protocol.phy.ofdm.power_control import Arrival, PowerControl
from hypothesis import given
from hypothesis import strategies as st

ROOM = {"radio": "b210", "lo_offset": 2e6, "sample_rate": 1e6}


@pytest.mark.parametrize("rms", [0.1, 0.5, 1.0, 2.0])
def test_the_level_ahead_of_the_converter_is_recovered(rng, rms):
    parts = rng.normal(scale=rms / np.sqrt(2), size=400_000)
    assert unclipped(np.sqrt(2 * np.mean(parts.clip(-1, 1) ** 2))) == pytest.approx(rms, rel=0.02)
    assert clipped_share(rms) == pytest.approx(np.mean(abs(parts) > 1), abs=2e-3)


@given(step=st.floats(-60, 60), jitter=st.lists(st.floats(-2, 2), min_size=60, max_size=60))
def test_a_step_is_followed_without_hunting(step, jitter):
    follower, held = LevelFollower(0.02, 5, 0.0), [0.0]
    for each in jitter:
        follower.add(step + each)
        held.append(follower.level_db)
    assert np.count_nonzero(np.diff(held)) <= 1
    assert abs(held[-1] - step) <= 7


def test_a_source_that_is_25_db_nearer_costs_under_a_tenth():
    even = twrelay.loopback(**ROOM, path_loss=55)
    near = twrelay.loopback(**ROOM, path_loss=(55, 30), agc=True)
    for before, after in zip(even.packets, near.packets, strict=True):
        assert after["bytes_delivered"] >= 0.9 * before["bytes_delivered"]
    assert max(each.get("tx_gain", 0) for each in near.gain_changes) < 70


def test_a_near_source_that_comes_first_never_sends_an_uplink_at_full_power():
    control = PowerControl(twrelay.OfdmSettings())
    control.ranged(1, level_db=6, fitting_db=-20, most_db=30)
    assert control.orders == [0, 26]
    control.ranged(0, level_db=-17, fitting_db=-20, most_db=30)
    assert control.orders == [0, 22]
    control.observe([Arrival(-19, 30, 0), Arrival(6 - 22, 33, 22)], most_db=30)
    assert control.orders == [0, 24]


def test_after_a_20_db_step_the_gains_settle_and_the_design_is_right():
    flags = ROOM | {"mcs": "qpsk-1/2", "frames": 140, "tx_gain": 60}
    flowgraph = flowgraph_of(flags | {"path_loss": (50, 30), "agc": True})
    flowgraph.air.schedule("source2", 0, "fade", 1.0, -20)
    flowgraph.execute()
    report = flowgraph.report()
    changes = [each for each in report["gain_changes"] if each["seconds"] > 1]
    gains = [(each["node"], "rx_gain" in each) for each in changes]
    assert {("source2", True), ("source2", False)} <= set(gains)
    assert changes[-1]["seconds"] < 2
    assert max(map(gains.count, gains)) <= 2
    assert report["held_out_ratio"] < 1.4


def test_the_users_limits_hold():
    settings, asked = twrelay.OfdmSettings(), []
    limits = {"rx_limits": (20, 60), "tx_limits": (55, 90)}
    control = twrelay.GainControl(asked.append, 50, 70, **limits, auto=True, power_control=True)
    control.attach(settings)
    for _ in range(3):
        control.observe(1.4, is_decoded=True)
    control.plan_receiver((0, 0.0), 0.0, 0.005, 0.015)
    assert [control.plan_burst((0, 0.0), 1.0, order) for order in (40, 0)] == [15, 0]
    assert [(each.side, each.decibels) for each in asked] == [("rx", 20), ("tx", 55), ("tx", 70)]
    assert (asked[0].start, asked[0].end) == pytest.approx((0.055, 0.065))  # between two windows
    assert all(each.end < 1.0 for each in asked)


def test_protocol_1_has_no_power_control():
    with pytest.raises(ValueError, match="protocol 1 has no power control"):
        twrelay.GainControl(power_control=True).attach(twrelay.OfdmSettings(protocol=1))
