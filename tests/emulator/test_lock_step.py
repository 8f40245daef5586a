"""Three nodes that answer what they hear: runs repeat, and nothing hangs."""

import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
from air_rig import NODES, RATE, Settings, burst_tags, exchange, horizon, make_air
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.blocks.runtime.failures import guarded
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

TURNAROUND = 4000  # samples
HARSH = replace(
    twrelay.RADIOS["harsh"],
    turnaround=TURNAROUND / RATE,
    overflow_rate=60,
    overflow_seconds=0.005,
    late_share=0.1,
)


class Repeater(gr.basic_block):
    """Every `period` items without a break, sends the last 600 back, `lead` samples later."""

    def __init__(self, period, lead=TURNAROUND, pause=0.0, answers=10**9):
        super().__init__("repeater", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(pmt.intern("horizon"))
        self.period, self.lead, self.pause, self.answers = period, lead, pause, answers
        self.received, self.unsent = np.zeros(0, np.complex64), np.zeros(0, np.complex64)
        self.written, self.awaited = 0, 1

    def forecast(self, room, ports):
        return [0 if len(self.unsent) else 1]

    @guarded
    def general_work(self, inputs, outputs):
        if len(self.unsent):
            count = min(len(self.unsent), len(outputs[0]))
            outputs[0][:count], self.unsent = self.unsent[:count], self.unsent[count:]
            return count
        if self.answers == 0:
            return -1
        time.sleep(self.pause)
        read = self.nitems_read(0)
        count = min(len(inputs[0]), self.awaited - read)
        times = self.get_tags_in_range(0, read, read + count, pmt.intern("rx_time"))
        count = times[0].offset - read + 1 if times else count
        self.received = np.r_[self.received, inputs[0][:count]]
        self.consume_each(count)
        read += count
        if times:
            self.anchor = read - 1, pmt.to_python(times[0].value)
        elif read == self.awaited:
            item, (seconds, fraction) = self.anchor
            tick = fraction * RATE + read - 1 - item + self.lead
            for tag in burst_tags(self.written, 600, tick, seconds):
                self.add_item_tag(0, tag)
            self.unsent = self.received[-600:] + np.complex64(0.1)
            self.written += 600
            self.answers -= 1
        else:
            return 0
        self.awaited = read + self.period
        self.message_port_pub(pmt.intern("horizon"), horizon(self.written, self.awaited, read))
        return 0


def wired(air, nodes, chunk=None):
    top = gr.top_block()
    for name, node in nodes.items():
        source, sink = twrelay.air_source(air, name), twrelay.air_sink(air, name)
        if chunk:
            source.set_max_output_buffer(chunk)
            for block in source, node, sink:
                block.set_max_noutput_items(chunk)
        top.connect(source, node, sink)
        top.msg_connect(node, "horizon", sink, "horizon")
    return top


def three_repeaters(seed, chunk=None, slow=None, radio=HARSH, epochs=None):
    options = {"seconds": 0.05, "starts": (0.004, 0.011, 0), "epochs": epochs}
    air = twrelay.Air(Settings((1, 1)), radio=radio, doppler=20, seed=seed, **options)
    air.schedule("source1", 0.02, "time_jump", value=2.5)
    periods = dict(zip(NODES, (1500, 9000, 2300), strict=True))
    nodes = {n: Repeater(period, pause=0.001 * (n == slow)) for n, period in periods.items()}
    twrelay.run(wired(air, nodes, chunk))
    return [node.received for node in nodes.values()], [air.counters(node) for node in NODES]


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(150, 5000), st.sampled_from([None, *NODES]))
def test_samples_do_not_depend_on_chunks_buffers_or_timing(seed, chunk, slow):
    samples, counters = three_repeaters(seed)
    other_samples, other_counters = three_repeaters(seed, chunk, slow)
    for one, other in zip(samples, other_samples, strict=True):
        assert_array_equal(one, other)
    assert counters == other_counters
    assert all(c.bursts > 0 and c.overflows > 0 and c.breaches == 0 for c in counters)


def test_one_sample_at_a_time_is_the_same():
    def heard(chunk):
        radio = replace(twrelay.RADIOS["typical"], turnaround=3e-4)
        air = make_air((2, 2), 20, 0.001, radio=radio)
        burst = 0.1 * np.exp(1j * np.arange(1400.0) ** 2).reshape(2, -1)
        return exchange(air, {"source1": [(700, burst)]}, ["relay"], chunk)["relay"].samples

    assert_array_equal(heard(1), heard(None))


def test_the_seed_matters_and_the_epochs_do_not():
    first, _ = three_repeaters(1, epochs=(0, 0, 0))
    assert_array_equal(first[2], three_repeaters(1, epochs=(1.8e9, 5.25, 1.8e9 + 0.5))[0][2])
    assert not np.allclose(first[2][:100], three_repeaters(2)[0][2][:100])


def test_a_kept_promise_is_never_late_even_across_gaps_and_jumps():
    _, counters = three_repeaters(4, radio=replace(HARSH, late_share=0))
    assert [c.late_bursts for c in counters] == [0, 0, 0]


def test_a_broken_promise_is_always_late():
    link = Settings((1, 1), turnaround=0.049)
    air = twrelay.Air(link, seconds=0.2, starts=(0, 0, 0), _allow_short_turnaround=True)
    node = Repeater(40_000, lead=98_000)
    twrelay.run(wired(air, {"relay": node}))
    assert air.counters("relay").late_bursts == air.counters("relay").bursts == 9


def test_the_air_runs_on_past_a_long_gap_a_late_start_and_a_finished_node():
    air = make_air(seconds=0.5, starts=(0, 0.45, 0))
    air.schedule("relay", 0.01, "overflow", 0.4)
    nodes = {"source1": Repeater(5000, 100_000, answers=2)}
    nodes |= {name: Repeater(30_000, 100_000) for name in NODES[1:]}
    twrelay.run(wired(air, nodes))
    assert [len(nodes[name].received) for name in NODES[1:]] == [100_000, 200_000]
    assert air.counters("source1").bursts == 2


def test_a_silent_node_holds_the_air_and_stopping_still_works():
    air = make_air(seconds=None)
    top = gr.top_block()
    swallow = blocks.copy(gr.sizeof_gr_complex)
    swallow.set_enabled(False)
    top.connect(twrelay.air_source(air, "relay"), swallow, twrelay.air_sink(air, "relay"))
    seen = []
    twrelay.run(top, until=lambda: seen.append(air.now) or (len(seen) > 4 and seen[-4] > 0.049))
    assert seen[-1] < 0.05


def test_a_fast_receiver_waits_for_a_slow_one():
    air = make_air(seconds=None)
    top, count = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    _never_read = twrelay.air_source(air, "source1")
    top.connect(twrelay.air_source(air, "relay"), count)
    began = time.monotonic()
    twrelay.run(top, until=lambda: time.monotonic() > began + 0.5)
    assert 0 < count.nitems_read(0) <= 2 * 0.25 * RATE + 8 * 40_000


def test_endless_bursts_without_a_horizon_fail_instead_of_filling_memory():
    air, top = make_air(seconds=None), gr.top_block()
    tags = burst_tags(0, 10**15, 0)
    feed = blocks.vector_source_c([0] * 4096, repeat=True, tags=tags)
    top.connect(feed, twrelay.air_sink(air, "relay"))
    with pytest.raises(twrelay.FlowgraphError, match="sends no horizon"):
        twrelay.run(top)


def test_a_horizon_that_was_left_unconnected_fails_instead_of_hanging(monkeypatch):
    monkeypatch.setattr("gnuradio.twrelay.emulator.air.LONGEST_FIRST_ANSWER", 0.3)
    settings, top = twrelay.OfdmSettings((1, 1)), gr.top_block()
    air, relay = twrelay.Air(settings), twrelay.relay_node(settings)
    top.connect(twrelay.air_source(air, "relay"), relay, twrelay.air_sink(air, "relay"))
    with pytest.raises(twrelay.FlowgraphError, match="connect the node's message port 'horizon'"):
        twrelay.run(top)
