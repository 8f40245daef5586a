"""A source whose files are across stays until its partner can have learned that too."""

import pytest
from gnuradio.twrelay import OfdmSettings
from gnuradio.twrelay.lab.linger import Linger

SETTINGS = OfdmSettings()
SIX_ROUND_TRIPS = 6 * SETTINGS.round_trip * SETTINGS.frame_seconds


@pytest.mark.parametrize(
    ("done", "relayed", "lingers_from"),
    [
        (lambda now: now >= 1, lambda now: True, 1),
        (lambda now: now >= 1, lambda now: not 1.1 < now < 5, 5),
        (lambda now: now >= 1, lambda now: now < 1.1, 11),
        (lambda now: 1 <= now < 1.1 or now >= 30, lambda now: True, 30),
    ],
    ids=["still link", "relay restarts", "relay stays away", "partner restarts"],
)
def test_it_leaves_after_six_round_trips_with_a_relay(done, relayed, lingers_from):
    linger = Linger(SETTINGS)
    times = (step / 100 for step in range(6000))
    left = next(now for now in times if linger.over(now, done=done(now), relayed=relayed(now)))
    assert left == pytest.approx(lingers_from + SIX_ROUND_TRIPS, abs=0.011)
