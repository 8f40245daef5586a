"""`relay_matrix` against GNU Radio's `multiply_matrix_cc`, each between null sources and sinks."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks.relay_matrix import relay_matrix
from ...blocks.runtime import failures
from ...channels.fading import complex_normal
from .timing import Timing

_BASELINE = "multiply_matrix_cc"
_CASES = {  # the items in a buffer, and the clock
    "65,536-item buffers": (65_536, time.process_time),
    "65,536-item buffers, wall time": (65_536, time.perf_counter),
    "default buffers": (None, time.process_time),
}


def _seconds_per_item(
    block: Any, ports: int, buffer_items: int | None, clock: Callable[[], float], seconds: float
) -> float:
    """The time of the whole flowgraph, the scheduler's included, once it is running."""
    flowgraph = gr.top_block()
    source, sink = blocks.null_source(gr.sizeof_gr_complex), blocks.null_sink(gr.sizeof_gr_complex)
    for port in range(ports):
        flowgraph.connect((source, port), (block, port), (sink, port))
        if buffer_items:
            source.set_min_output_buffer(port, buffer_items)
            block.set_min_output_buffer(port, buffer_items)
    readings: list[tuple[float, int]] = []

    def long_enough() -> bool:
        if items := block.nitems_written(0):
            readings.append((clock(), items))
        return items > 0 and items > readings[0][1] and readings[-1][0] - readings[0][0] > seconds

    failures.run(flowgraph, until=long_enough)
    (began, first), (ended, last) = readings[0], readings[-1]
    return (ended - began) / (last - first)


def run(quick: bool) -> Iterator[Timing]:
    """The two blocks take turns, so that other load weighs on both, and the median counts."""
    repeats, seconds = (1, 0.02) if quick else (9, 0.1)
    for ports in (2, 4):
        matrix = complex_normal(np.random.default_rng(0), (ports, ports))
        makers = partial(blocks.multiply_matrix_cc, matrix.tolist()), partial(relay_matrix, matrix)
        for label, (buffer_items, clock) in _CASES.items():
            turns = [
                [_seconds_per_item(make(), ports, buffer_items, clock, seconds) for make in makers]
                for _ in range(repeats)
            ]
            stock, ours = map(float, np.median(turns, axis=0))
            case = f"{ports} by {ports}, {label}"
            yield Timing(case, _BASELINE, "item", stock, _BASELINE, 1.0)
            yield Timing(case, "relay_matrix", "item", ours, _BASELINE, stock / ours)
