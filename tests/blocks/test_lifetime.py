"""Our blocks need no live reference, and are freed with their flowgraph."""

import gc
import sys
import weakref
from pathlib import Path

import numpy as np
import pytest
from command import call
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.nodes.wiring import connect_all

NODES = ("source1", "source2", "relay")
UNREFERENCED = """
import gc
from gnuradio import blocks, gr, twrelay

def inside_a_hierarchy(block):
    ports = gr.io_signature(1, 1, 8)
    outer = gr.hier_block2("outer", ports, ports)
    outer.connect(outer, block, outer)
    return outer

tb, sink = gr.top_block(), blocks.vector_sink_c()
tb.connect(
    blocks.vector_source_c([1, 2]),
    twrelay.relay_matrix([[2]]),
    twrelay.source_precoder([[1j]]),
    inside_a_hierarchy(twrelay.mmse_decoder([[2]], [[0]])),
    sink,
)
gc.collect()
litter = [object() for _ in range(100_000)]
tb.run()
print(*(f"{value.imag:.3f}" for value in sink.data()))
"""


def test_data_blocks_run_without_a_reference():
    done = call(sys.executable, "-c", UNREFERENCED)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == "1.000 2.000"


def link(phy):
    """A flowgraph that alone holds its blocks, its meter, and weak references to its sources."""
    flowgraph = gr.top_block()
    if phy == "flat":
        settings = twrelay.FlatSettings()
        medium = twrelay.FlatChannel(settings, frames=10)
        source, sink = twrelay.flat_channel_source, twrelay.flat_channel_sink
    else:
        settings = twrelay.OfdmSettings()
        medium, source, sink = (
            twrelay.Air(settings, seconds=0.8),
            twrelay.air_source,
            twrelay.air_sink,
        )
    meter = twrelay.Meter(settings)
    ends = [twrelay.Source(settings, number, meter=meter) for number in (1, 2)]
    nodes = *map(twrelay.source_node, ends), twrelay.relay_node(settings)
    for name, node in zip(NODES, nodes, strict=True):
        connect_all(flowgraph, source(medium, name), node, radio := sink(medium, name))
        if phy == "ofdm":
            flowgraph.msg_connect(node, "horizon", radio, "horizon")
    return flowgraph, meter, list(map(weakref.ref, ends))


@pytest.mark.parametrize("phy", ["flat", "ofdm"])
def test_a_whole_link_runs_without_references_and_is_then_freed(phy):
    flowgraph, meter, ends = link(phy)
    gc.collect()
    twrelay.run(flowgraph)
    assert np.isfinite(meter.measurement().frame_mse).sum() >= 10
    assert all(end() for end in ends)
    del flowgraph
    gc.collect()
    assert not any(end() for end in ends)


def test_a_block_that_is_swapped_out_is_freed_without_a_collection():
    flowgraph, source, sink = gr.top_block(), blocks.null_source(8), blocks.null_sink(8)
    block = twrelay.relay_matrix([[1]])
    flowgraph.connect(source, block, sink)
    first = weakref.ref(block)
    del block
    assert first()
    flowgraph.disconnect_all()
    twrelay.relay_matrix([[2]])  # whose own end clears up
    assert not first()


def test_a_program_may_end_while_its_flowgraph_runs():
    program = (
        "from gnuradio import blocks, gr, twrelay\n"
        "tb = gr.top_block()\n"
        "tb.connect(blocks.null_source(8), twrelay.relay_matrix([[2]]), blocks.null_sink(8))\n"
        "tb.start()"
    )
    done = call(sys.executable, "-c", program, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")


COLLECTED_WHILE_RUNNING = """
import gc, sys, time
from gnuradio import gr, twrelay
from gnuradio.twrelay.experiments.loopback.on_air import connect_to_air

gc.disable()
settings, tb, progress = twrelay.OfdmSettings(), gr.top_block(), [None]
note = lambda latest: progress.__setitem__(0, latest.counters)
ends = twrelay.Source(settings, 1, "a"), twrelay.Source(settings, 2, None, "b", on_progress=note)
cycle = [*map(twrelay.source_node, ends), twrelay.relay_node(settings)]
connect_to_air(tb, twrelay.Air(settings, seconds=float(sys.argv[1])), cycle)
cycle.append(cycle)
del ends, cycle
twrelay.run(tb, until=lambda: gc.collect() < 0 or bool(progress[0] and progress[0].file_received))
"""


@pytest.mark.parametrize(("seconds", "whole"), [(20, True), (0.7, False)])
def test_files_cross_in_spite_of_collections_or_else_the_log_says_so(tmp_path, rng, seconds, whole):
    (tmp_path / "a").write_bytes(sent := rng.bytes(150_000))
    (tmp_path / "b").write_bytes(b"old")
    done = call(sys.executable, "-c", COLLECTED_WHILE_RUNNING, seconds, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "b").read_bytes() == (sent if whole else b"old")
    assert (f"the old {tmp_path / 'b'} stays" in done.stdout + done.stderr) != whole


def test_freeing_many_blocks_at_once_looks_at_each_only_a_few_times():
    looks = []

    class counted(twrelay.relay_matrix):
        def _is_connected(self):
            looks.append(None)
            return super()._is_connected()

    cycle = [gr.top_block(), *(counted([[1]]) for _ in range(200))]
    cycle[0].connect(*cycle[1:])
    cycle.append(cycle)
    del cycle
    gc.collect()
    assert 200 <= len(looks) <= 800


def test_the_first_collection_that_finds_a_flowgraph_frees_its_buffers():
    def buffers():
        lines = Path("/proc/self/maps").read_text().splitlines()
        return sum(line.split()[1].endswith("s") for line in lines)

    gc.collect()
    gc.disable()
    try:
        before, cycle = buffers(), [link("flat")[0]]
        twrelay.run(cycle[0])
        assert buffers() > before
        cycle.append(cycle)
        del cycle
        gc.collect(0)
        assert buffers() <= before
    finally:
        gc.enable()
