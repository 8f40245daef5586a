"""From docs/nodes.md of release 1."""

from gnuradio import gr, twrelay

settings = twrelay.FlatSettings(antennas=(2, 2), subcarriers=16)
channel = twrelay.FlatChannel(settings, snr=20, frames=100)
meter = twrelay.Meter(settings)
nodes = {
    f"source{i}": twrelay.source_node(twrelay.Source(settings, i, meter=meter)) for i in (1, 2)
}
nodes["relay"] = twrelay.relay_node(settings, "direct")

flowgraph, ends = gr.top_block(), []  # a Python block needs a live reference
for name, node in nodes.items():
    ends += [twrelay.flat_channel_source(channel, name), twrelay.flat_channel_sink(channel, name)]
    for antenna in range(2):
        flowgraph.connect((ends[-2], antenna), (node, antenna))
        flowgraph.connect((node, antenna), (ends[-1], antenna))
twrelay.run(flowgraph)
print(meter.summary())
