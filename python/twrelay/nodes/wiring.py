"""Connects blocks that have one port for each antenna or stream."""

from itertools import pairwise
from typing import Any

from gnuradio import gr


def vector_ports(count: int, subcarriers: int) -> gr.io_signature:
    return gr.io_signature(count, count, gr.sizeof_gr_complex * subcarriers)


def connect_all(graph: Any, *blocks: Any) -> None:
    """Connects every output of each block to the same input of the next.

    `graph` is a flowgraph, or a hierarchical block, which may then be the first or the last too.
    """
    for upstream, downstream in pairwise(blocks):
        block = upstream.to_basic_block()
        signature = block.input_signature() if upstream is graph else block.output_signature()
        for port in range(signature.max_streams()):
            graph.connect((upstream, port), (downstream, port))
