import time

import pytest
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.experiments.bench.nodes import _record
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from gnuradio.twrelay.lab.health import Health
from gnuradio.twrelay.lab.node_state import source_state


def slow(received, own, pilots):
    time.sleep(0.01)
    return twrelay.estimate_channels(received, own, pilots)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recording")
    return _record(Scenario((2, 2), mcs="qpsk-1/2", frames=40), folder), folder


@pytest.mark.parametrize(("realtime", "mcs"), [(False, "auto"), (True, "auto"), (True, "qpsk-1/2")])
def test_only_an_adaptive_real_time_source_heeds_a_backlog_and_says_so(realtime, mcs, recording):
    settings, folder = recording
    source = twrelay.Source(settings, 1, session=0, mcs=mcs, estimator=slow)
    node, flowgraph = twrelay.source_node(source, realtime=realtime), gr.top_block()
    for port in range(2):
        radio = blocks.file_meta_source(str(folder / f"0.{port}"))
        flowgraph.connect(radio, (node, port), blocks.null_sink(gr.sizeof_gr_complex))
    twrelay.run(flowgraph)
    status = source_state(node, source) | {"late": 0, "underflows": 0, "dropped": 0}
    heeds = realtime and mcs == "auto"
    assert (status["load_margin_db"] > 0) == heeds
    assert any("falling behind" in text for text in Health("source1").advice(status)) == heeds


def test_the_flat_channel_has_no_real_time():
    with pytest.raises(ValueError, match="realtime needs OfdmSettings"):
        twrelay.source_node(twrelay.Source(twrelay.FlatSettings(), 1), realtime=True)
