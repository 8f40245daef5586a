"""Works virtual B210s of one antenna with stock gr-uhd blocks, and prints what it saw.

Each step waits for the radio's clock, so a slow machine only takes longer.
"""

import json
import time
from importlib import import_module

import numpy as np
import pmt
from gnuradio import blocks, gr, uhd
from radio_clock import now, wait_until

import_module("gnuradio.twrelay")

RATE, CARRIER, PACKET, LEAD = 5e5, 2.45e9, 2040, 0.3
LENGTH = 2 * PACKET + 10
TONE = 0.15 * np.exp(2j * np.pi * np.arange(LENGTH) / 8)
DEEP = "num_recv_frames=512,num_send_frames=64"


class Staller(gr.sync_block):
    """Reads nothing until it is told to."""

    def __init__(self):
        super().__init__("staller", [np.complex64], None)
        self.reads = False

    def work(self, inputs, _):
        while not self.reads:
            time.sleep(0.01)
        return len(inputs[0])


def set_up(radio, gain, lo_offset=0):
    radio.set_samp_rate(RATE)
    radio.set_center_freq(uhd.tune_request(CARRIER, lo_offset))
    radio.set_gain(gain)
    return radio


def listen(node, args):
    radio = uhd.usrp_source(f"type=twrelay_air,node={node},{args}", uhd.stream_args("fc32"))
    set_up(radio, 50).set_recv_timeout(2.0, True)
    radio.set_time_now(uhd.time_spec(0.0))
    graph.connect(radio, store := blocks.vector_sink_c())
    return radio, store


def open_sink(node, args):
    device = f"type=twrelay_air,node={node},{args}"
    return set_up(uhd.usrp_sink(device, uhd.stream_args("fc32"), "packet_len"), 70)


def feed(flowgraph, sink, samples, starts):
    tags = []
    for index, start in enumerate(starts):
        when = pmt.make_tuple(pmt.from_uint64(int(start)), pmt.from_double(start % 1))
        for key, value in ("packet_len", pmt.from_long(len(samples))), ("tx_time", when):
            tags.append(gr.python_to_tag((index * len(samples), pmt.intern(key), value, pmt.PMT_F)))
    flowgraph.connect(blocks.vector_source_c(np.tile(samples, len(starts)), tags=tags), sink)


def send(*offsets):
    """Bursts that start so many samples after a time on the grid."""
    first, flowgraph = round(now(sender) + LEAD, 2), gr.top_block()
    feed(flowgraph, sender, TONE, [first + offset / RATE for offset in offsets])
    flowgraph.run()
    flowgraph.disconnect_all()
    wait_until(sender, first + 0.1)


def start_listening(*radios):
    for radio in radios:
        radio.set_start_time(radio.get_time_now() + uhd.time_spec(LEAD))
    graph.start()


def unbroken(store):
    return [tag.offset for tag in store.tags() if str(tag.key) == "rx_time"][1]


# A burst that is stamped far ahead fills the one buffer, and a host that does not read the other.
graph, held = gr.top_block(), {}
depths = {"source2": "", "source1": "num_recv_frames=32,num_send_frames=32"}
for node, args in depths.items():
    (radio, store), sink, staller = listen(node, args), open_sink(node, args), Staller()
    graph.connect(radio, staller)
    sink.set_max_noutput_items(PACKET)
    feed(graph, sink, np.zeros(100_000), [1000.0])
    held[node] = radio, store, sink, staller
start_listening(*(each[0] for each in held.values()))
wait_until(radio, now(radio) + LEAD + 0.3)
seen = {"sent": {node: each[2].nitems_read(0) for node, each in held.items()}}
for each in held.values():
    each[3].reads = True
while any(len(each[1].tags()) < 6 for each in held.values()):
    time.sleep(0.01)
seen["received"] = {node: unbroken(each[1]) for node, each in held.items()}
graph.stop()
graph.wait()
graph.disconnect_all()
del graph, held, radio, sink, each

graph = gr.top_block()
(relay, store), sender = listen("relay", DEEP), open_sink("source1", DEEP)
sender.set_time_now(uhd.time_spec(0.0))
start_listening(relay)
wait_until(relay, now(relay) + 0.1)
send(0, LENGTH, 3 * LENGTH + 0.3)
set_up(sender, 86)
set_up(relay, 30, lo_offset=1e6)
send(0)
graph.stop()
graph.wait()
np.save("heard.npy", store.data())
print("\nSEEN " + json.dumps(seen))
