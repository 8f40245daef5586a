import pytest
from gnuradio.twrelay.protocol.transport.ranges import Ranges
from gnuradio.twrelay.protocol.wire.fields import Acknowledgement, MacHeader
from gnuradio.twrelay.protocol.wire.versions import FORMATS, PROTOCOL_1, PROTOCOL_2
from hypothesis import given, settings
from hypothesis import strategies as st


def unsigned(bits):
    return st.integers(0, 2**bits - 1)


@pytest.mark.parametrize(("wire", "packets"), [*zip(FORMATS, (11, 15), strict=True)])
@given(data=st.data())
def test_a_mac_header_comes_back(wire, packets, data):
    acknowledged = st.builds(Acknowledgement, unsigned(16), st.tuples(*[unsigned(packets)] * 3))
    schemes = st.sampled_from(wire.mcs_table)
    fields = unsigned(32), schemes.map(lambda mcs: mcs.rate), unsigned(4)
    mac = data.draw(st.builds(MacHeader, *fields, st.none() | acknowledged, st.none() | schemes))
    assert len(packed := wire.pack_mac(mac)) == wire.mac_bytes
    assert wire.unpack_mac(packed) == mac


@pytest.mark.parametrize(("wire", "slack"), [(PROTOCOL_1, 2), (PROTOCOL_2, 1.125)])
@given(unsigned(40), st.integers(-(2**26), 2**26), unsigned(26), st.binary(min_size=1))
def test_a_segment_comes_back_across_the_wrap_of_its_offset(
    wire, slack, offset, ahead, backlog, data
):
    packet = wire.segments.pack(offset, data, offset - backlog, begins_pdu=len(data) % 2 == 0)
    (segment,) = wire.segments.unpack(packet + bytes(20), offset - ahead)
    assert segment[:2] == (offset, data)
    assert segment.begins_pdu == (wire is PROTOCOL_2 and len(data) % 2 == 0)
    assert offset - slack * backlog <= segment.acknowledged <= offset - backlog


@given(unsigned(26))
def test_the_backlog_of_protocol_1_is_a_bit_length(backlog):
    assert PROTOCOL_1.segments.pack(backlog, b"x", 0)[6] == backlog.bit_length()


@settings(max_examples=100)
@given(st.lists(st.tuples(unsigned(5), unsigned(5), st.booleans())))
def test_ranges_behave_as_a_set(steps):
    ranges, plain = Ranges(), set()
    for start, end, take in steps:
        gaps = ranges.gaps(start, end)
        assert [n for gap in gaps for n in range(*gap)] == sorted(set(range(start, end)) - plain)
        assert all(first < last for first, last in gaps)
        ranges.add(start, end)
        plain |= set(range(start, end))
        if take and plain:
            taken = range(*ranges.take(3))
            assert list(taken) == sorted(plain)[: len(taken)] != []
            plain -= set(taken)
        assert ranges.first_absent() == min(set(range(33)) - plain)
        assert ranges.end() == max(plain, default=-1) + 1
        whole = Ranges()
        whole.add(0, 32)
        left_out = whole.without(ranges).gaps(0, 32)
        assert {n for gap in left_out for n in range(*gap)} == plain
