import contextlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.bindings._frames import pack, unpack
from gnuradio.twrelay.protocol.frame.records import ChannelEstimate, PayloadHeader, Uplink
from gnuradio.twrelay.protocol.frame.tagged import RECORD_TYPES
from hypothesis import given, settings
from hypothesis import strategies as st

MATRIX = (1j * np.arange(24).reshape(3, 2, 4)).swapaxes(1, 2)
SENT = Uplink(np.int64(7), PayloadHeader(2, 4, b"note"), ChannelEstimate(6, MATRIX, 0.1, 0.2))
plain = st.one_of(
    st.none(), st.booleans(), st.integers(-(2**62), 2**62), st.floats(allow_nan=False), st.binary()
)


@given(plain | st.tuples(plain, st.tuples(plain, plain)))
def test_plain_values_come_back(value):
    assert repr(unpack(pack(value), {})) == repr(value)


def test_nested_records_come_back():
    back = unpack(pack(SENT), RECORD_TYPES)
    assert (back.frame, back.header.mac, back.feedback.noise) == (7, b"note", 0.2)
    assert np.array_equal(back.feedback.matrix, MATRIX)
    with pytest.raises(ValueError, match="no record"):
        unpack(pack(SENT), {})


@settings(max_examples=300)
@given(st.dictionaries(st.integers(0, 140), st.integers(0, 255), max_size=3), st.integers(0, 900))
def test_damaged_bytes_are_refused_or_give_what_can_be_packed_again(changes, length):
    damaged = bytes(changes.get(at, byte) for at, byte in enumerate(pack(SENT)))[:length]
    with contextlib.suppress(ValueError):
        assert damaged.startswith(pack(unpack(damaged, RECORD_TYPES)))


@pytest.mark.parametrize(
    "value", [pmt.PMT_T, pmt.cons(pmt.from_long(-1), pmt.make_u8vector(1, 0))], ids=str
)
def test_a_foreign_frame_tag_stops_the_flowgraph(value):
    block = twrelay.flat_receiver(twrelay.FlatSettings((1, 1), subcarriers=1), "relay")
    tag = gr.tag_utils.python_to_tag((2, pmt.intern("twr_frame"), value, pmt.PMT_NIL))
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c([0] * 9, tags=[tag]), block, blocks.null_sink(8))
    with pytest.raises(twrelay.FlowgraphError, match="twr_frame tag holds no record"):
        twrelay.run(flowgraph)
