"""Single nodes between stock blocks, with no emulator."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.channels.fading import complex_normal
from ofdm_signals import downlink_head

SETTINGS = twrelay.OfdmSettings()
FRAME = SETTINGS.frame_samples


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_NIL))


def time_tag(offset, seconds, fraction=0.0):
    return tag(
        offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    )


def bursts_of(node, samples, tags, chunk=None):
    """Checks what the node sends against the rules of gr-uhd's sink; returns (time, samples)."""
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    for port, sink in enumerate(sinks):
        source = blocks.vector_source_c(samples[port].astype(np.complex64), tags=tags)
        cutter = blocks.copy(gr.sizeof_gr_complex)
        cutter.set_max_noutput_items(chunk or 1 << 20)
        flowgraph.connect(source, cutter, (node, port))
        flowgraph.connect((node, port), sink)
    twrelay.run(flowgraph)
    sent = np.array([sink.data() for sink in sinks])
    assert (abs(sent.view(float)) <= 1).all()
    assert not sinks[1].tags()
    found = {(t.offset, pmt.symbol_to_string(t.key)): t.value for t in sinks[0].tags()}
    bursts, offset, free_from = [], 0, -np.inf
    while offset < sent.shape[1]:
        length, time = found.pop((offset, "packet_len")), found.pop((offset, "tx_time"))
        seconds, fraction = pmt.tuple_ref(time, 0), pmt.tuple_ref(time, 1)
        assert (pmt.is_integer(length), pmt.is_uint64(seconds), pmt.is_real(fraction)) == (
            True,
        ) * 3
        assert 0 <= pmt.to_double(fraction) < 1
        epoch = pmt.to_uint64(pmt.tuple_ref(tags[0].value, 0))
        start = round((pmt.to_uint64(seconds) - epoch + pmt.to_double(fraction)) * 2e6)
        burst = sent[:, offset : offset + pmt.to_long(length)]
        assert burst.shape[1] == pmt.to_long(length)
        assert start > free_from
        assert not burst[:, :16].any()
        assert not burst[:, -16:].any()
        assert np.sqrt(np.mean(abs(burst) ** 2, axis=1)).max() <= 0.201
        bursts.append((start, burst))
        offset, free_from = offset + burst.shape[1], start + burst.shape[1]
    assert not found
    return bursts


def junk(kind, rng, count=6 * FRAME):
    noise = 0.05 * complex_normal(rng, (2, count))
    tone = 0.3 * np.exp(2j * np.pi * 5 / 64 * np.arange(count))
    broken = np.where(rng.random((2, count)) < 0.01, np.nan, noise)
    kinds = {"noise": noise, "dc": noise / 50 + 0.4, "tone": noise / 50 + tone, "nan": broken}
    return kinds.get(kind, 0 * noise)


@pytest.mark.parametrize("kind", ["noise", "dc", "tone", "nan", "silence"])
def test_junk_yields_no_packet_and_no_forwarding(kind, rng):
    source, samples = twrelay.Source(SETTINGS, 1), junk(kind, rng)
    assert bursts_of(twrelay.source_node(source), samples, [time_tag(0, 5)]) == []
    assert source.traffic.counters.packets_received == 0
    relay = twrelay.relay_node(SETTINGS)
    bursts = bursts_of(relay, samples, [time_tag(0, 5)])
    assert [burst.shape[1] for _, burst in bursts] == [downlink_head(SETTINGS).shape[1]] * 6
    assert all(state.advance is None for state in relay.receiver.modem.sources)


def downlinks(rng, frames, advances=(None, None)):
    samples = 1e-3 * complex_normal(rng, (2, frames * FRAME))
    for frame in range(frames):
        head = downlink_head(SETTINGS, 65_530 + frame, advances)
        samples[:, frame * FRAME + 777 :][:, : head.shape[1]] += head
    return samples


def test_a_source_only_ranges_until_its_timing_is_confirmed(rng):
    node = twrelay.source_node(twrelay.Source(SETTINGS, 1))
    bursts = bursts_of(node, downlinks(rng, 14), [time_tag(0, 5)])
    assert {burst.shape[1] for _, burst in bursts} == {80 + 2 * 80 + 96}  # pads and 2 symbols
    assert set(np.diff([start for start, _ in bursts])) == {2 * FRAME}


def test_bursts_do_not_depend_on_chunking_or_on_the_epoch(rng):
    samples = downlinks(rng, 14, advances=(150.0, None))
    runs = [
        bursts_of(
            twrelay.source_node(twrelay.Source(SETTINGS, 1, session=1)),
            samples,
            [time_tag(0, epoch)],
            chunk,
        )
        for epoch, chunk in ((0, None), (1_800_000_000, 97))
    ]
    assert runs[0][-1][1].shape[1] > 2 * 8191
    for (start, burst), (other_start, other) in zip(*runs, strict=True):
        assert start == other_start
        np.testing.assert_array_equal(burst, other)


def test_the_relay_keeps_its_grid_across_a_gap_and_sends_nothing_before_it_knows_the_time(rng):
    tags = [time_tag(1000, 5), time_tag(1000 + 2 * FRAME, 7, 0.0123)]
    bursts = bursts_of(twrelay.relay_node(SETTINGS), junk("noise", rng), tags)
    starts = np.array([start for start, _ in bursts])
    assert len(set(starts % FRAME)) == 1
    assert starts[2] >= (2.0123 + SETTINGS.turnaround) * 2e6 > starts[1]


def test_another_sample_rate_stops_the_node(rng):
    tags = [time_tag(0, 5), tag(0, "rx_rate", pmt.from_double(1.92e6))]
    with pytest.raises(twrelay.FlowgraphError, match="1920000 samples a second"):
        bursts_of(twrelay.relay_node(SETTINGS), junk("noise", rng, 100), tags)
