from gnuradio.twrelay.protocol.frame.stores import FrameStore, Schedule
from hypothesis import given
from hypothesis import strategies as st


@given(st.sets(st.integers(0, 60), min_size=1), st.integers(1, 12))
def test_a_store_keeps_recent_frames_and_never_returns_another(frames, capacity):
    store = FrameStore(capacity)
    for frame in sorted(frames):
        store.put(frame, str(frame))
    for frame in range(70):
        if frame not in frames:
            assert store.get(frame) is None
        elif frame > max(frames) - capacity:
            assert store.get(frame) == str(frame)
        else:
            assert store.get(frame) in (None, str(frame))


@given(st.sets(st.integers(0, 30)))
def test_a_schedule_gives_the_latest_value_that_has_begun(starts):
    schedule = Schedule(-1, capacity=31)
    for start in sorted(starts):
        schedule.add(start, start)
    for frame in range(32):
        assert schedule.at(frame) == max((s for s in starts if s <= frame), default=-1)
