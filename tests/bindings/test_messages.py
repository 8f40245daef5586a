import numpy as np
import pmt
import pytest
from gnuradio.twrelay.bindings._messages import from_pmt, to_pmt
from hypothesis import given
from hypothesis import strategies as st

plain = st.one_of(
    st.none(), st.booleans(), st.integers(-(2**62), 2**62), st.floats(allow_nan=False), st.binary()
)


@given(st.dictionaries(st.sampled_from("abc"), plain | st.tuples(plain, plain), min_size=1))
def test_plain_values_come_back(value):
    assert from_pmt(to_pmt(value)) == value


def test_gnu_radio_reads_what_we_write_and_the_reverse():
    vector = np.array([1 + 2j, 3], np.complex64)
    theirs = pmt.to_python(to_pmt({"frame": 3, "h": vector}))
    ours = from_pmt(pmt.to_pmt({"frame": 3, "h": vector}))
    for fields in (theirs, ours):
        assert fields["frame"] == 3
        assert np.array_equal(fields["h"], vector)


def test_a_pdu_is_not_a_dict():
    with pytest.raises(ValueError, match="dict"):
        from_pmt(pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(2, 0)))
