import subprocess
import sys

import pytest
from gnuradio import blocks, gr, twrelay

# The second branch never ends by itself.
FAILING_FLOWGRAPH = """
from gnuradio import blocks, gr, twrelay

class broken(twrelay.relay_matrix):
    def _apply(self, *arguments):
        raise ZeroDivisionError("on purpose")

block, tb = broken([[1]]), gr.top_block()
tb.connect(blocks.null_source(8), block, blocks.null_sink(8))
tb.connect(blocks.null_source(8), blocks.throttle(8, 1e5), blocks.null_sink(8))
"""


def test_run_raises_a_failure_once():
    script = {}
    exec(FAILING_FLOWGRAPH, script)
    with pytest.raises(twrelay.FlowgraphError, match=r"relay_matrix failed.*on purpose") as raised:
        twrelay.run(script["tb"])
    assert isinstance(raised.value.__cause__, ZeroDivisionError)

    healthy, sink = gr.top_block(), blocks.vector_sink_c()
    healthy.connect(blocks.vector_source_c([1j]), sink)
    twrelay.run(healthy)
    assert sink.data() == [1j]


@pytest.mark.parametrize("ending", ["tb.run()", "tb.start(); tb.wait()", "twrelay.run(tb)"])
def test_a_plain_script_ends_with_a_message_and_status_1(ending):
    command = [sys.executable, "-c", FAILING_FLOWGRAPH + ending]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert ended.returncode == 1
    assert "relay_matrix failed: ZeroDivisionError: on purpose" in ended.stderr


def test_until_stops_an_endless_flowgraph_which_can_run_again():
    block, flowgraph, probe = twrelay.relay_matrix([[1]]), gr.top_block(), blocks.probe_signal_c()
    flowgraph.connect(blocks.vector_source_c([1] * 512, True), block, probe)
    for gain in 2, 3j:
        block.set_matrix([[gain]])
        twrelay.run(flowgraph, until=lambda gain=gain: probe.level() == gain)
        assert probe.level() == gain
