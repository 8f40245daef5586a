"""PDUs in a byte stream, and over a lossy link that restarts."""

from collections import deque

import numpy as np
from gnuradio.twrelay.protocol.coding.mcs import MCS_TABLE
from gnuradio.twrelay.protocol.transport.loss_model import loss_model
from gnuradio.twrelay.protocol.transport.packet_traffic import PacketTraffic
from gnuradio.twrelay.protocol.transport.pdus import LARGEST_PDU, PduSink, PduSource
from hypothesis import given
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
