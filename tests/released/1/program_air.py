"""From docs/air.md of release 1."""

from gnuradio import gr, twrelay

settings = twrelay.OfdmSettings()
air, meter = twrelay.Air(settings, snr=20, radio="typical", seconds=2), twrelay.Meter(settings)
nodes = {
    f"source{i}": twrelay.source_node(twrelay.Source(settings, i, meter=meter)) for i in (1, 2)
}
nodes["relay"] = twrelay.relay_node(settings)

flowgraph, radios = gr.top_block(), []
for name, node in nodes.items():
    radios += [source := twrelay.air_source(air, name), sink := twrelay.air_sink(air, name)]
    for antenna in range(2):
        flowgraph.connect((source, antenna), (node, antenna), (sink, antenna))
    flowgraph.msg_connect(node, "horizon", sink, "horizon")
twrelay.run(flowgraph)
print(meter.summary())
