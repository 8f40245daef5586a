"""From docs/blocks.md of release 1."""

from gnuradio import blocks, gr, twrelay

flowgraph = gr.top_block()
precoder = twrelay.source_precoder([[1], [1j]])  # one stream, two antennas
sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
flowgraph.connect(blocks.vector_source_c([1, 2]), precoder)
for antenna, sink in enumerate(sinks):
    flowgraph.connect((precoder, antenna), sink)
twrelay.run(flowgraph)
print(sinks[1].data())  # [1j, 2j]
