"""Works the virtual radios with stock gr-uhd blocks, and prints what it saw.

    python radio_probe.py STREAM_ARGS DEVICE_ARGS

Each step waits for the radio's clock, so a slow machine only takes longer.
"""

import json
import queue
import sys
from importlib import import_module

import numpy as np
import pmt
from gnuradio import blocks, gr, uhd
from radio_clock import now, wait_until

import_module("gnuradio.twrelay")  # after UHD, which must get the plug-in all the same

RATE, CARRIER, LENGTH, LEVEL, LEAD = 1e5, 2.45e9, 8000, 0.25, 0.5


class Feeder(gr.sync_block):
    def __init__(self):
        super().__init__("feeder", None, [np.complex64] * 2)
        self.pieces = queue.Queue()
        for port in (0, 1):
            self.set_min_output_buffer(port, 1 << 18)

    def work(self, _, outputs):
        if (piece := self.pieces.get()) is None:
            return -1
        count, tags = piece
        for key, value in tags.items():
            self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)
        outputs[0][:count], outputs[1][:count] = LEVEL, 1j * LEVEL
        return count


class Staller(gr.sync_block):
    """Reads nothing for longer than any buffer lasts."""

    def __init__(self, radio):
        super().__init__("staller", [np.complex64], None)
        self.radio = radio

    def work(self, inputs, _):
        if self.nitems_read(0) == 0:
            wait_until(self.radio, now(self.radio) + 1.2)
        return len(inputs[0])


def set_up(radio, gain, frequency=CARRIER, lo_offset=0):
    radio.set_samp_rate(RATE)
    for channel in (0, 1):
        radio.set_center_freq(uhd.tune_request(frequency, lo_offset), channel)
        radio.set_gain(gain, channel)
    return radio


def device(node):
    return f"type=twrelay_air,node={node},{sys.argv[2]}"


def listen(node):
    radio = set_up(uhd.usrp_source(device(node), uhd.stream_args("fc32", channels=[0, 1])), 30)
    radio.set_recv_timeout(2.0, True)
    stores = [blocks.vector_sink_c(), blocks.vector_sink_c()]
    for port, store in enumerate(stores):
        graph.connect((radio, port), store)
    return radio, stores


def times(store):
    tags = (tag for tag in store.tags() if str(tag.key) == "rx_time")
    return [(tag.offset, *pmt.to_python(tag.value)) for tag in tags]


def event(fields):
    codes, channel, when = (
        pmt.dict_ref(fields, pmt.intern(key), pmt.PMT_NIL)
        for key in ("event_code", "channel", "time_spec")
    )
    seconds = pmt.to_long(pmt.car(when)) + pmt.to_double(pmt.cdr(when))
    return str(pmt.car(codes)), pmt.to_uint64(channel), seconds


def send(name, start, count=LENGTH):
    tags = {"packet_len": pmt.from_long(LENGTH)}
    if start:
        starts[name] = start = round(start, 5)
        whole, fraction = pmt.from_uint64(int(start)), pmt.from_double(start % 1)
        tags["tx_time"] = pmt.make_tuple(whole, fraction)
    feeder.pieces.put((count, tags))


graph, feeder, reports, starts = gr.top_block(), Feeder(), blocks.message_debug(), {}
radios = {node: listen(node) for node in ("source1", "source2", "relay")}
epochs = {node: now(radio) for node, (radio, _) in radios.items()}
stream = uhd.stream_args("fc32", args=sys.argv[1], channels=[0, 1])
sink = set_up(uhd.usrp_sink(device("source1"), stream, "packet_len"), 60, lo_offset=2e5)
sink.set_time_now(uhd.time_spec(100.0))
staller = Staller(radios["source2"][0])
graph.connect(radios["source2"][0], staller)
for port in (0, 1):
    graph.connect((feeder, port), (sink, port))
graph.msg_connect(sink, "async_msgs", reports, "store")
for radio, _ in radios.values():
    radio.set_start_time(radio.get_time_now() + uhd.time_spec(LEAD))
graph.start()

send("lost", now(sink) - 1)
first = now(sink) + LEAD + 0.1
send("first", first)
send("second", first + 0.1)
send("overlapping", first + 0.15)
send("held_back", first + 0.3, LENGTH - 1000)
wait_until(sink, first + 0.45)
feeder.pieces.put((1000, {}))
send("unstamped", None)
set_up(sink, 54, CARRIER + 1000)
send("retuned", now(sink) + LEAD)
wait_until(sink, starts["retuned"] + 0.1)
set_up(sink, 60, CARRIER + 1e6)
send("elsewhere", now(sink) + LEAD)
wait_until(sink, starts["elsewhere"] + 0.3)
feeder.pieces.put(None)
graph.stop()
graph.wait()

heard = {
    f"{node}_{port}": store.data()
    for node, (_, stores) in radios.items()
    for port, store in enumerate(stores)
}
np.savez("heard.npz", **heard)
events = [event(pmt.cdr(reports.get_message(n))) for n in range(reports.num_messages())]
seen = {
    "epochs": epochs,
    "starts": starts,
    "times": {node: [times(store) for store in stores] for node, (_, stores) in radios.items()},
    "events": events,
}
print("\nSEEN " + json.dumps(seen))
