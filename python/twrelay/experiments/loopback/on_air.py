"""Puts three nodes on the emulated air."""

import math
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from ...emulator.air import Air
from ...emulator.air_blocks import air_sink, air_source
from ...nodes.wiring import connect_all
from ...protocol.frame.settings import NODES


def connect_to_air(flowgraph: gr.top_block, air: Air, nodes: Sequence[Any]) -> list[Any]:
    """Returns (radio's source, node, radio's sink) for each node that starts."""
    paths = []
    for name, node, start in zip(NODES, nodes, air.starts, strict=True):
        if math.isfinite(start):
            paths.append((air_source(air, name), node, air_sink(air, name)))
            connect_all(flowgraph, *paths[-1])
            flowgraph.msg_connect(node, "horizon", paths[-1][-1], "horizon")
    return paths
