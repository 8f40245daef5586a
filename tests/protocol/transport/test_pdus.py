"""PDUs in a byte stream, and over a lossy link that restarts."""

from collections import deque

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.protocol.coding.mcs import MCS_TABLE
from gnuradio.twrelay.protocol.transport.counters import Tally
from gnuradio.twrelay.protocol.transport.loss_model import loss_model
from gnuradio.twrelay.protocol.transport.packet_traffic import PacketTraffic
from gnuradio.twrelay.protocol.transport.pdus import LARGEST_PDU, PduSink, PduSource
from gnuradio.twrelay.protocol.transport.streams import Incoming, Outgoing
from gnuradio.twrelay.protocol.wire.fields import Segment
from gnuradio.twrelay.protocol.wire.versions import PROTOCOL_2
from hypothesis import given, settings
from hypothesis import strategies as st
from packet_pipeline import Pipeline


def source_of(pdus):
    waiting = deque(pdus)
    return PduSource(lambda: waiting.popleft() if waiting else None)


def test_the_format():
    assert source_of([b"abc", b"", bytes(258)]).read(1000) == b"\0\3abc\0\0\1\2" + bytes(258)


@given(st.lists(st.binary(max_size=300)), st.lists(st.integers(0, 400)))
def test_pdus_come_out_as_they_went_in_wherever_reads_and_restarts_cut_them(pdus, limits):
    source, sink = source_of(pdus), PduSink()
    for limit in [*limits, 1 << 30]:
        data = source.read(limit)
        assert len(data) <= limit
        sink.write(data)
        if limit % 3 == 0:
            sink.start(source.start())
    assert sink.arrived == pdus


def end(index, source, sink, session):
    return PacketTraffic(index, 2, 2600, "16qam-1/2", 14, 0, source, sink, session=session)


def test_pdus_cross_a_lossy_link_both_ways(rng):
    sizes = [0, 1, LARGEST_PDU, *rng.integers(0, 1500, 40)]
    sent = [[rng.bytes(size) for size in sizes] for _ in range(2)]
    sinks = [PduSink(), PduSink()]
    ends = [end(index, source_of(sent[index]), sinks[index], index) for index in range(2)]
    Pipeline(ends, 14, header_loss=0.1, packet_loss=0.2).run(250)
    assert [sink.arrived for sink in sinks] == sent[::-1]


def test_a_receiver_of_pdus_asks_for_a_rate_that_loses_fewer_packets():
    def worst_loss(sink):
        judge, losses = end(0, None, sink, 1).judge, []
        for db in np.arange(4, 22, 0.1):
            sinr = np.full((2, 50), 10 ** (db / 10))
            for _ in range(4):
                judge.observe(sinr, db, MCS_TABLE[0], 0, 0)
            losses.append(
                1 - loss_model(MCS_TABLE).arrival_chances(sinr)[MCS_TABLE.index(judge.request)]
            )
        return max(losses)

    assert worst_loss(PduSink()) < 0.003 < 0.01 < worst_loss(None)


def test_a_restart_of_the_partner_loses_only_what_was_in_flight(rng):
    sent, answers = ([rng.bytes(3001) for _ in range(count)] for count in (80, 5))
    sink, before, after = PduSink(), PduSink(), PduSink()
    first_life = [rng.bytes(3001) for _ in range(80)]
    ends = [end(0, source_of(sent), sink, 1), end(1, source_of(first_life), before, 2)]
    pipeline = Pipeline(ends, 14)
    pipeline.run(40)
    pipeline.ends[1] = end(1, source_of(answers), after, 3)
    pipeline.run(250)
    assert before.arrived == sent[: len(before.arrived)] != []
    assert after.arrived == sent[-len(after.arrived) :]
    lost = len(sent) - len(before.arrived) - len(after.arrived)
    assert 0 < lost <= ends[0].counters.bytes_abandoned / 3003 + 1
    assert sink.arrived == first_life[: len(sink.arrived) - 5] + answers


@settings(max_examples=100)
@given(st.lists(st.integers(0, 90), max_size=25), st.booleans(), st.integers(0, 2**32))
def test_a_pdu_comes_once_and_as_soon_as_it_may_under_any_loss_and_reordering(sizes, ordered, seed):
    rng, sink = np.random.default_rng(seed), PduSink(ordered)
    pdus = [rng.bytes(size) for size in sizes]
    edges = (9 + np.cumsum([0] + [2 + size for size in sizes])).tolist()  # after the prefix
    sender = Outgoing(source_of(pdus), Tally(), PROTOCOL_2).sender
    incoming, on_air, come = Incoming({sink.kind: sink}, PROTOCOL_2), [], set()
    for frame in range(2000):
        packets = sender.fill(frame, 3, int(rng.integers(8, 120)), 400)
        fates = rng.random(len(packets))  # the first are lost; the next come, but unconfirmed
        on_air += [packet for packet, fate in zip(packets, fates, strict=True) if fate > 0.3]
        sender.settle(frame, (sum(1 << at for at, fate in enumerate(fates) if fate > 0.5),))
        for _ in range(rng.integers(len(on_air) + 1)):
            for segment in PROTOCOL_2.segments.unpack(on_air.pop(rng.integers(len(on_air))), 0):
                assert incoming.store(segment, 1 << 20)
                come.update(range(segment.offset, segment.offset + len(segment.data)))
            incoming.pass_on()
            due = [
                pdu
                for pdu, start, end in zip(pdus, edges, edges[1:], strict=False)
                if come.issuperset(range(0 if ordered else start, end))
            ]
            assert sink.arrived == due if ordered else sorted(sink.arrived) == sorted(due)
        if sender.acknowledged == edges[-1] and not on_air:
            break
    assert sorted(sink.arrived) == sorted(pdus)
    assert incoming.delivered == edges[-1] - 9


@given(st.lists(st.tuples(st.integers(-5, 60), st.lists(st.integers(0, 2), min_size=1))))
def test_false_marks_never_give_more_pdus_than_there_were_bytes_for(segments):
    sink = PduSink(ordered=False)
    incoming = Incoming({sink.kind: sink}, PROTOCOL_2)
    incoming.store(Segment(0, bytes([sink.kind]) + bytes(8), 0), 1000)
    for offset, data in segments:
        incoming.store(Segment(offset, bytes(data), 0, begins_pdu=True), 1000)
        incoming.pass_on()
    assert sum(2 + len(pdu) for pdu in sink.arrived) <= incoming.receiver.highest - 9


def test_on_a_lossy_link_only_the_lost_pdus_are_late_unless_they_must_be_in_order():
    sinks, waiting = [PduSink(ordered=True), PduSink(ordered=False)], [deque(), deque()]
    sources = [PduSource(lambda each=each: each.popleft() if each else None) for each in waiting]
    ends = [
        PacketTraffic(i, 1, 1000, "qpsk-1/2", 14, 0, sources[i], sinks[i], wire=PROTOCOL_2)
        for i in range(2)
    ]
    link, delays = Pipeline(ends, 14, header_loss=0.1), [[], []]
    link.run(30)
    for frame in range(400):
        for queue in waiting * (frame < 300):
            queue.append(frame.to_bytes(40, "big"))
        link.step()
        for sink, seen in zip(sinks, delays, strict=True):
            seen += [frame - int.from_bytes(pdu, "big") for pdu in sink.arrived]
            sink.arrived.clear()
    assert [len(seen) for seen in delays] == [300, 300]
    on_time = [np.mean(np.array(seen) == 7) for seen in delays]
    assert on_time[0] < 0.5
    assert on_time[1] == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize(
    ("protocol", "carried", "cause"),
    [(1, {"pdus": True}, "protocol 1 delivers PDUs only in order"), (2, {}, "is for PDUs")],
)
def test_what_cannot_come_out_of_order_is_refused(protocol, carried, cause):
    with pytest.raises(ValueError, match=cause):
        twrelay.Source(twrelay.OfdmSettings(protocol=protocol), 1, ordered=False, **carried)
