"""The relay's side of a controller's source precoders."""

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.control.announcer import Announcer
from gnuradio.twrelay.protocol.control.plan import SourcePlan
from hypothesis import given
from hypothesis import strategies as st

SETTINGS = twrelay.OfdmSettings()
ROOM = (64, 64)


def precoders(seed, columns=2):
    pair = complex_normal(np.random.default_rng(seed), (2, 52, 2, columns))
    return tuple(pair / np.linalg.norm(pair, axis=(2, 3), keepdims=True))


@given(st.integers(-5, 40))
def test_it_finishes_an_announcement_and_then_takes_the_newest_that_is_due(later):
    announcer, announced = Announcer(SETTINGS), {}
    for frame in range(60):
        announcer.offer(SourcePlan(frame + later, precoders(frame)), frame)
        announcer.advance(frame, ROOM)
        announced.setdefault(announcer.latest.number, (frame, announcer.latest))
    announced.pop(0, None)
    fragments = SETTINGS.precoder_code.frames((2, 2), False, ROOM)
    assert set(np.diff([frame for frame, _ in announced.values()])) == {fragments}
    for frame, each in announced.values():
        newest = min(frame, frame + SETTINGS.round_trip - later)
        np.testing.assert_allclose(each.sources, precoders(newest), atol=0.02)
        assert each.first_frame >= newest + later


def test_precoders_that_have_not_moved_are_not_announced_again():
    announcer = Announcer(SETTINGS)
    for frame in range(30):
        announcer.offer(SourcePlan(frame, precoders(0), number=frame + 1), frame)
        announcer.advance(frame, ROOM)
    assert (announcer.count, announcer.latest.offer.plan.number) == (1, 30)


def test_a_lost_announcement_is_repeated_under_a_number_that_no_source_holds():
    announcer = Announcer(SETTINGS)
    announcer.offer(SourcePlan(0, precoders(0)), 0)
    for number in (3, 4):  # the sources hold 1 and 2, from before the relay restarted
        frame = max(announcer.latest.first_frame, 0)
        announcer.follow(frame, (1, 2))
        announcer.advance(frame, ROOM)
        assert announcer.latest.number == number


def test_zero_columns_are_unused_streams():
    announcer, (a1, a2) = Announcer(SETTINGS), precoders(0)
    announcer.offer(SourcePlan(0, (a1 * [1, 0], a2)), 0)
    announcer.advance(0, ROOM)
    assert announcer.latest.streams == (1, 2)


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        (tuple(2 * a for a in precoders(0)), "a1 sends 4 times its power"),
        (tuple(np.nan * a for a in precoders(0)), "a1 sends nan times"),
        (precoders(0, 3), "a1 has 3 streams, but the link has 2"),
    ],
)
def test_precoders_that_the_link_cannot_have_are_refused(pair, cause):
    with pytest.raises(ValueError, match=cause):
        Announcer(SETTINGS).offer(SourcePlan(0, pair), 0)
