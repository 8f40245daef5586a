"""A radio's rate is its master clock over a whole number, and people round that as they type."""

import json

import pmt
import pytest
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.lab.doctor.configuration import check_configuration
from virtual_lab import Lab, write_config


def stamps_in_samples(true, typed):
    settings = twrelay.OfdmSettings(antennas=(1, 1), sample_rate=typed)
    start = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.0))
    tags = [
        gr.python_to_tag({"offset": 0, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F})
        for key, value in [("rx_time", start), ("rx_rate", pmt.from_double(true))]
    ]
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    radio = blocks.vector_source_c([0] * 500_000, False, 1, tags)
    flowgraph.connect(radio, twrelay.relay_node(settings), sink)
    twrelay.run(flowgraph)
    stamps = [pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == "tx_time"]
    return [(seconds - 7 + fraction) * true for seconds, fraction in stamps]


@pytest.mark.parametrize(
    ("divisor", "typed"), [(448, 0.446429e6), (192, 1.04167e6), (1024, 195312)]
)
def test_bursts_are_stamped_on_the_radios_own_grid(divisor, typed):
    samples = stamps_in_samples(200e6 / divisor, typed)
    assert len(samples) > 10
    assert samples == pytest.approx([round(each) for each in samples], abs=1e-3, rel=0)


def test_another_rate_is_refused_and_the_right_one_named():
    with pytest.raises(twrelay.FlowgraphError, match=r"gives 1041666\.67 samples a second"):
        stamps_in_samples(200e6 / 192, 1.04e6)


@pytest.mark.parametrize("typed", [1041666.67, 1.04167e6])
def test_the_doctor_accepts_a_rounded_rate(tmp_path, typed):
    changes = {"link": {"sample_rate": typed}, "radio": {"master_clock_rate": 200e6}}
    config = twrelay.load_config(write_config(tmp_path / "lab.toml", **changes))
    assert {finding.level for finding in check_configuration(config)} == {"ok"}


def test_the_rate_that_we_advise_runs_on_the_virtual_usrp_and_is_recorded_as_it_was(tmp_path):
    with Lab(tmp_path, link={"sample_rate": 1041666.67}, radio={"master_clock_rate": 200e6}) as lab:
        lab.air()
        lab.node("relay")
        source = lab.node("source1", "--record", "run")
        source.wait_for("timed")
        source.stop()
    meta = json.loads((tmp_path / "run.sigmf-meta").read_text())
    assert meta["global"]["core:sample_rate"] == 200e6 / 192
