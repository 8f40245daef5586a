"""Runs a data block between vector sources and sinks."""

import numpy as np
import pmt
from gnuradio import blocks, gr, twrelay


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64)


def tag(offset, key, value):
    if isinstance(value, np.ndarray):
        value = pmt.init_c32vector(value.size, value.ravel().tolist())
    made = gr.tag_t()
    made.offset, made.value = offset, value
    made.key = pmt.intern(key)
    return made


def stream(block, inputs, tags=None, chunk=None):
    """Returns the outputs (ports, T, K) for inputs (ports, T, K), and each output's tags."""
    _, items, subcarriers = inputs.shape
    flowgraph = gr.top_block()
    for port, samples in enumerate(inputs):
        on_port = (tags or {}).get(port, [])
        source = blocks.vector_source_c(samples.ravel().tolist(), False, subcarriers, on_port)
        flowgraph.connect(source, (block, port))
    ports = block.output_signature().min_streams()
    sinks = [blocks.vector_sink_c(subcarriers) for _ in range(ports)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((block, port), sink)
    if chunk:
        block.set_max_noutput_items(chunk)
    twrelay.run(flowgraph)
    outputs = np.array([sink.data() for sink in sinks], np.complex64)
    seen = [[(t.offset, str(t.key)) for t in sink.tags()] for sink in sinks]
    return outputs.reshape(ports, items, subcarriers), seen


def plain_product(matrix, inputs):
    """Σ_i matrix[k,o,i] inputs[i,t,k] in double precision, one term at a time."""
    matrix = matrix if matrix.ndim == 3 else matrix[None]
    outputs = np.zeros((matrix.shape[1], *inputs.shape[1:]), complex)
    for k, o, i in np.ndindex(matrix.shape):
        outputs[o, :, k] += complex(matrix[k, o, i]) * inputs[i, :, k].astype(complex)
    return outputs
