import numpy as np
import pytest
from gnuradio.twrelay.protocol.coding.mcs import LDPC_TABLE
from gnuradio.twrelay.protocol.transport.host_load import HostLoad
from gnuradio.twrelay.protocol.transport.rate_control import RateJudge
from hypothesis import given
from hypothesis import strategies as st

FRAME, ALLOWANCE, ROUND_TRIP = 0.02, 5, 22


def margins(seconds, lag):
    """`lag(now, margin_db)` is the host."""
    load, found = HostLoad(FRAME, ALLOWANCE, ROUND_TRIP), [0.0]
    for now in np.arange(0, seconds, FRAME):
        found.append(load.observe(now, lag(now, found[-1])))
    return np.array(found)


@given(st.floats(0, 0.039), st.floats(0, 0.15))
def test_a_host_that_keeps_up_loses_nothing_by_its_hiccups(usual, hiccup):
    assert not margins(5, lambda now, _: 1.0 if now % 1 < hiccup else usual).any()


@pytest.mark.parametrize("needed", [1, 2])
def test_a_slow_host_gets_the_margin_that_it_needs_and_seldom_tries_less(needed):
    found = margins(600, lambda _, margin_db: 0.06 if margin_db < needed else 0.02)
    assert found[round(2 / FRAME)] == found.max() == needed
    assert np.mean(found[round(300 / FRAME) :] < needed) < 0.005


def test_the_margin_has_a_limit_and_goes_when_the_load_does():
    found = margins(30, lambda now, _: 0.5 if now < 10 else 0.01)
    assert found.max() == 2
    assert found[-1] == 0


def test_a_margin_lowers_the_request_as_a_worse_channel_would_but_not_the_report():
    def judged(sinr_db, margin_db):
        judge = RateJudge(LDPC_TABLE)
        judge.margin_db = margin_db
        for _ in range(6):
            judge.observe(np.full((2, 200, 52), 10 ** (sinr_db / 10)), 0, LDPC_TABLE[0], [], 0)
        return judge

    free, loaded = judged(18, 0), judged(18, 2)
    assert loaded.request == judged(16, 0).request != free.request
    assert loaded.sinr_db == free.sinr_db
    assert str(judged(13.8, 0).request) == "64qam-5/8"
    assert str(judged(15.8, 2).request) == "16qam-5/6"  # which is far quicker to decode
