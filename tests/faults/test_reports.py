"""Faults that users of GNU Radio and UHD have reported. See docs/results/robustness.md."""

import dataclasses

import numpy as np
import pmt
import pytest
from bad_day import START, BadDay
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.emulator.radios import RADIOS
from gnuradio.twrelay.experiments.loopback.ofdm import OfdmLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from gnuradio.twrelay.protocol.phy.ofdm.listener import Listener
from gnuradio.twrelay.protocol.phy.ofdm.source_receiver import SourceReceiver
from gnuradio.twrelay.protocol.wire.beacon import SettingsMismatch
from loops import optimum_with_less_snr, run
from ofdm_signals import downlink_head

SHORT = {"frame_symbols": 150, "turnaround": 0.0}


class OneFrameThenNothing(gr.sync_block):
    """It never ends, since the end of a stream would flush what a block holds back."""

    def __init__(self, items):
        super().__init__("one frame", None, [np.complex64] * 2)
        self._items = items

    def work(self, _inputs, outputs):
        if not self.nitems_written(0):
            time = pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(0))
            self.add_item_tag(0, 0, pmt.intern("rx_time"), time)
        for port in outputs:
            port[:] = 0
        return min(len(outputs[0]), self._items - self.nitems_written(0))


def test_a_lone_burst_reaches_the_sink_whole_with_nothing_to_push_it():
    settings, flowgraph = twrelay.OfdmSettings(), gr.top_block()
    radio, relay = OneFrameThenNothing(settings.frame_samples), twrelay.relay_node(settings)
    sinks, length = [blocks.vector_sink_c() for _ in range(2)], downlink_head(settings).shape[1]
    for port, sink in enumerate(sinks):
        flowgraph.connect((radio, port), (relay, port), sink)
    twrelay.run(flowgraph, until=lambda: all(sink.nitems_read(0) >= length for sink in sinks))
    tags = {pmt.symbol_to_string(tag.key): tag.value for tag in sinks[0].tags()}
    assert [len(sink.data()) for sink in sinks] == [pmt.to_long(tags["packet_len"])] * 2


def heard_from(relays, chunk, rng):
    """What a source's receiver makes of one downlink from each of these settings."""
    settings = twrelay.OfdmSettings(**SHORT)
    samples = 1e-3 * complex_normal(rng, (2, len(relays) * settings.frame_samples))
    for frame, relay in enumerate(relays):
        head = downlink_head(relay, frame, (150.0, None))
        samples[:, frame * settings.frame_samples + 777 :][:, : head.shape[1]] += head
    samples, receiver = samples.astype(np.complex64), SourceReceiver(settings, 0)
    (gains := twrelay.GainControl()).attach(settings)
    listener, turns, at = Listener(settings, 2, receiver, gains), [], 0
    listener.retime(5, 0.0)
    while at < samples.shape[1]:
        count, skip, room = listener.awaited()
        piece = samples[:, at : at + min(count, chunk)]
        if room is not None:
            room[:, : piece[:, skip:].shape[1]] = piece[:, skip:]
        listener.advance(piece.shape[1])
        at += piece.shape[1]
        while listener.due:
            record, _ = listener.report()
            reply = record.tx_context.reply
            turns.append((at, record.frame, receiver.status, reply and vars(reply.timing)))
    return turns


def test_one_sample_at_a_time_gives_the_same_detections():
    relays = [twrelay.OfdmSettings(**SHORT)] * 8
    whole, single = (heard_from(relays, c, np.random.default_rng(1)) for c in (10**6, 1))
    assert single == whole
    assert whole[-1][2].state == "timed"


def test_one_strange_beacon_is_passed_over_and_three_are_believed(rng):
    ours, theirs = (twrelay.OfdmSettings(**SHORT, streams=streams) for streams in (2, 1))
    assert heard_from([theirs] + [ours] * 9, 10**6, rng)[-1][2].state == "timed"
    with pytest.raises(SettingsMismatch, match="streams 1,1 there"):
        heard_from([theirs] * 5, 10**6, rng)


def test_a_noiseless_run_loses_nothing():
    result = run(OfdmLoopback(Scenario(snr=150, radio="ideal", frames=40)))
    assert result["frames_lost"] == result["design_failures"] == 0
    assert [packets["first_try"] for packets in result["packets"]] == [1, 1]


@pytest.mark.parametrize(("node", "lost"), [("source1", [0, 1]), ("relay", [1, 1])])
def test_a_late_burst_costs_one_exchange_and_is_counted(node, lost):
    day = BadDay(sources=[{"mcs": "qpsk-1/2"}] * 2, snr=25)
    day.strike(node, "late", START, 1)
    day.live_through(START + 12)
    assert day.air.counters(node).late_bursts == 1
    frames = [day.history(source)[1][START - 4 : START + 10] for source in range(2)]
    assert [np.count_nonzero(bits < 2) for bits in frames] == lost


def test_skew_between_antennas_and_strong_dc_are_absorbed():
    radio = dataclasses.replace(RADIOS["typical"], skew=0.4, rx_dc=0)  # 200 ns; DC like the signal
    loopback = OfdmLoopback(Scenario(radio=radio, mcs="qpsk-1/2", frames=30))
    result = run(loopback)
    assert result["frames_lost"] == 0
    assert result["settled_mse"] < optimum_with_less_snr(loopback.true_link(0), 2, 1.5)
