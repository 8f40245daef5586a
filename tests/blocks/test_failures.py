import subprocess
import sys
import threading

import pytest
from command import call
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


HEALTHY = """
healthy, sink = gr.top_block(), blocks.vector_sink_c()
healthy.connect(blocks.vector_source_c([1] * 99_999), twrelay.relay_matrix([[2]]), sink)
twrelay.run(healthy)
print("healthy:", len(sink.data()))
"""


def test_a_failure_that_nobody_asked_for_is_not_raised_by_the_next_flowgraph():
    ended = call(sys.executable, "-c", FAILING_FLOWGRAPH + "tb.run()" + HEALTHY)
    assert "healthy: 99999" in ended.stdout
    assert "Traceback" not in ended.stderr
    assert ended.returncode == 1  # as the first was never reported


def test_a_failure_in_a_flowgraph_that_has_stopped_is_not_raised_by_one_that_runs():
    program = """
from gnuradio import blocks, gr, twrelay

class broken(twrelay.relay_matrix):
    def stop(self):
        super().stop()
        raise ZeroDivisionError("on purpose")

other, healthy = gr.top_block(), gr.top_block()
other.connect(blocks.null_source(8), broken([[1]]), blocks.null_sink(8))
healthy.connect(blocks.null_source(8), twrelay.relay_matrix([[1]]), blocks.null_sink(8))
other.start()
twrelay.run(healthy, until=lambda: (other.stop(), other.wait()))
print("healthy ran")
"""
    ended = call(sys.executable, "-c", program)
    assert "healthy ran" in ended.stdout
    assert "on purpose" in ended.stderr


def test_of_two_flowgraphs_that_run_at_once_only_the_failing_one_raises():
    script, outcome, running = {}, [], threading.Event()
    exec(FAILING_FLOWGRAPH, script)

    def run_the_failing_one():
        running.wait()
        with pytest.raises(twrelay.FlowgraphError) as raised:
            twrelay.run(script["tb"])
        outcome.append(raised.value)

    threading.Thread(target=run_the_failing_one).start()
    healthy = gr.top_block()
    healthy.connect(blocks.null_source(8), twrelay.relay_matrix([[2]]), blocks.null_sink(8))
    twrelay.run(healthy, until=lambda: running.set() or bool(outcome))
    assert "on purpose" in str(outcome[0])


@pytest.mark.parametrize("step", ["start", "stop"])
def test_an_exception_in_start_or_stop_reaches_the_caller(step):
    def fail(block):
        getattr(twrelay.relay_matrix, step)(block)
        raise OSError(28, "No space left on device", "file")

    flowgraph, broken = gr.top_block(), type("broken", (twrelay.relay_matrix,), {step: fail})
    flowgraph.connect(blocks.null_source(8), broken([[1]]), blocks.null_sink(8))
    with pytest.raises(twrelay.FlowgraphError, match="relay_matrix failed: file: No space left"):
        twrelay.run(flowgraph, until=lambda: step == "stop")


def test_a_flowgraph_that_is_wired_wrongly_raises_at_once():
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.null_source(8), twrelay.relay_matrix([[1]]))
    with pytest.raises(RuntimeError, match="insufficient connected output ports"):
        twrelay.run(flowgraph)


NEVER_STARTS = """
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.blocks.runtime import failures

class radio(gr.sync_block):
    def start(self):
        raise RuntimeError("no stream")

failures._USUAL_START_SECONDS = failures._LONGEST_START_SECONDS = 0.2
failures._FAILED_STOP_SECONDS = 0.2
tb, source = gr.top_block(), radio("radio", None, ["complex64"])
tb.connect(source, twrelay.relay_matrix([[1]]), blocks.null_sink(8))
twrelay.run(tb)
"""


def test_another_block_that_throws_as_it_starts_hangs_neither_the_run_nor_the_exit():
    ended = call(sys.executable, "-c", NEVER_STARTS, timeout=60)
    assert ended.returncode == 1
    assert "FlowgraphError: the flowgraph did not start" in ended.stderr
