"""Stock byte streams through the link."""

import numpy as np
import pytest
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.experiments.loopback.on_air import connect_to_air
from gnuradio.twrelay.protocol.transport.byte_stream import ByteStreams
from hypothesis import given
from hypothesis import strategies as st

SETTINGS = twrelay.OfdmSettings((2, 4))


class Link(gr.top_block):
    def __init__(self, streams=(True, True), seconds=60, mcs="auto", **air):
        super().__init__()
        self.ends = [
            twrelay.Source(SETTINGS, i + 1, stream=streams[i], session=i, mcs=mcs) for i in (0, 1)
        ]
        self.air = twrelay.Air(SETTINGS, 30, seconds=seconds, **air)
        connect_to_air(
            self, self.air, [*map(twrelay.source_node, self.ends), twrelay.relay_node(SETTINGS)]
        )

    def send(self, index, data):
        sink = twrelay.payload_sink(self.ends[index])
        self.connect(blocks.vector_source_b(list(data)), sink)
        return sink

    def receive(self, index, *through):
        source, store = twrelay.payload_source(self.ends[index]), blocks.vector_sink_b()
        self.connect(source, *through, store)
        return source, store


class Tap(gr.sync_block):
    def __init__(self):
        super().__init__("tap", [np.uint8], [np.uint8])
        self.open = False

    def work(self, inputs, outputs):
        outputs[0][:] = inputs[0]
        return len(inputs[0]) * self.open


def test_both_streams_cross_exactly_through_a_fade_and_end(rng):
    link, data = Link(), [rng.bytes(300_000), rng.bytes(1)]
    link.air.schedule("relay", 0.8, "fade", 0.2, -40)
    sinks = [link.send(index, data[index]) for index in (0, 1)]
    ends = [link.receive(index) for index in (1, 0)]
    twrelay.run(link, lambda: all(each.finished for each in [*sinks, *(end[0] for end in ends)]))
    assert [bytes(store.data()) for _, store in ends] == data
    assert all(source.wait() for source, _ in ends)


def test_a_reader_that_takes_nothing_holds_the_sender_back(rng):
    link, data, tap = Link(mcs="64qam-5/6"), rng.bytes(1_000_000), Tap()
    sink, (source, store), taken = link.send(0, data), link.receive(1, tap), []

    def until():
        if link.air.now > 3 and not tap.open:
            taken.append(sink.nitems_read(0))
            tap.open = True
        return source.finished and len(store.data()) == len(data)

    twrelay.run(link, until)
    assert 300_000 < taken[0] < 800_000  # by then the link could have carried it all
    assert bytes(store.data()) == data


def test_either_block_may_be_left_out(rng):
    link = Link()
    sink, (source, store) = link.send(0, rng.bytes(400_000)), link.receive(0)
    twrelay.run(link, lambda: sink.finished and source.finished)
    assert (sink.finished, source.finished, store.data()) == (True, True, [])


def test_lock_and_unlock_do_not_end_a_stream():
    link = Link()
    link.connect(blocks.null_source(1), twrelay.payload_sink(link.ends[0]))
    (source, _), marks = link.receive(1), []

    def until():
        delivered = link.ends[1].traffic.counters.bytes_delivered
        if delivered and not marks:
            link.lock()
            link.unlock()
            marks.append(link.ends[1].traffic.counters.bytes_delivered)
        return bool(marks) and delivered > marks[0] + 300_000

    twrelay.run(link, until)
    assert until()
    assert not source.finished


def test_the_streams_end_with_the_air_and_say_that_they_are_not_whole(capfd):
    link = Link(seconds=1)
    link.connect(
        blocks.vector_source_b([7] * 100, True), sink := twrelay.payload_sink(link.ends[0])
    )
    source, store = link.receive(1)
    twrelay.run(link)
    assert (sink.finished, source.wait()) == (False, False)
    assert set(store.data()) == {7}
    assert "".join(capfd.readouterr()).count("ended before the byte stream did") == 2


def test_a_partner_without_a_stream_is_named(capfd):
    twrelay.run(Link((True, False), seconds=1))
    logged = "".join(capfd.readouterr())
    assert "source1 carries a byte stream but source2 sends random data" in logged
    assert "source1 carries a byte stream and source2 does not" in logged


def test_what_cannot_carry_a_stream_is_refused():
    source = twrelay.Source(SETTINGS, 1, stream=True)
    twrelay.payload_sink(source)
    for make, cause in (
        (lambda: twrelay.payload_sink(source), "has a payload_sink already"),
        (lambda: twrelay.payload_source(twrelay.Source(SETTINGS, 1)), "stream=True"),
        (lambda: twrelay.Source(SETTINGS, 1, stream=True, pdus=True), "either"),
        (lambda: twrelay.Source(twrelay.FlatSettings(), 1, stream=True), "OfdmSettings"),
    ):
        with pytest.raises(ValueError, match=cause):
            make()


@given(st.lists(st.integers(1, 9000), max_size=6), st.integers(1, 5000))
def test_the_framing_keeps_the_bytes_and_the_end_however_they_are_cut(writes, read):
    streams, data = ByteStreams(0), np.random.default_rng(0).bytes(sum(writes))
    streams.source.open = streams.sink.open = True
    for part in np.split(np.frombuffer(data, np.uint8), np.cumsum(writes, dtype=int)):
        assert streams.source.put(part.data, 0) == len(part)
        streams.sink.write(streams.source.read(read))
    streams.source.open = False
    while piece := streams.source.read(read):
        streams.sink.write(piece)
    assert b"".join(iter(lambda: streams.sink.get(read, 0), None)) == data
