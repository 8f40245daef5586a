import pytest
from gnuradio.twrelay import FlatSettings
from hypothesis import given
from hypothesis import strategies as st


@given(st.integers(1, 16), st.integers(1, 16))
def test_pilots_take_at_most_15_percent_of_a_burst(n, m):
    s = FlatSettings((n, m))
    pilots = s.sounding_symbols + s.pilot_symbols
    assert pilots / (pilots + s.payload_symbols) <= 0.15


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"antennas": (2, 65)}, "antennas"),
        ({"antennas": 2}, "antennas"),
        ({"streams": 3}, "streams"),
        ({"subcarriers": 0}, "subcarriers"),
        ({"power": (1, 0, 1)}, "power"),
        ({"delay": 0.5}, "delay"),
        ({"antennas": (16, 16), "subcarriers": 4096}, "limit"),
        ({"delay": 1000, "subcarriers": 4096}, "in flight"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        FlatSettings(**options)
