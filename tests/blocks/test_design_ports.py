"""A CSI source, a controller on its own, and the four data blocks."""

import numpy as np
import pmt
import pytest
from block_harness import gaussian
from gnuradio import blocks, gr, twrelay

KEYS = ("a1", "a2", "ar", "echo1", "channel1", "noise_cov1", "echo2", "channel2", "noise_cov2")


def link_of(rng, *batch):
    h1, h2 = gaussian(rng, 2, *batch, 3, 2)
    return twrelay.Link(h1, h2, power=(1, 2, 3), noise=(0.01, 0.02, 0.03))


def bench(link, streams, *data_blocks, items=None):
    """The blocks run on zeros. Also returns the store of the controller's messages."""
    flowgraph, store, known = gr.top_block(), blocks.message_debug(), twrelay.csi_source(link)
    controller = twrelay.controller(twrelay.FlatSettings((2, 3), streams))
    flowgraph.msg_connect(known, "csi", controller, "csi")
    flowgraph.msg_connect(controller, "design", store, "store")
    for block in data_blocks:
        size = block.input_signature().sizeof_stream_item(0)
        zeros = blocks.head(size, items) if items else blocks.throttle(size, 1e4)
        flowgraph.connect(blocks.null_source(size), zeros)
        for port in range(block.input_signature().max_streams()):
            flowgraph.connect(zeros, (block, port))
        twrelay.connect_all(flowgraph, block, blocks.null_sink(size))
        flowgraph.msg_connect(controller, "design", block, "design")
    return flowgraph, known, controller, store


@pytest.mark.parametrize(("batch", "axes"), [((), ()), ((1,), ()), ((5,), (5,)), ((), (5,))])
@pytest.mark.parametrize("source", [1, 2])
def test_each_block_takes_its_matrices_from_one_design(batch, axes, source, rng):
    link, zeros = link_of(rng, *batch), np.zeros((*axes, 2, 2))
    precoder, canceller = (
        twrelay.source_precoder(zeros, source),
        twrelay.echo_canceller(zeros, source),
    )
    relay, decoder = (
        twrelay.relay_matrix(np.zeros((*axes, 3, 3))),
        twrelay.mmse_decoder(zeros, zeros, source),
    )
    getters = {
        f"a{source}": precoder.matrix,
        "ar": relay.matrix,
        f"echo{source}": canceller.matrix,
        f"channel{source}": decoder.channel,
        f"noise_cov{source}": decoder.noise_cov,
    }
    flowgraph, *_ = bench(link, (2, 1), precoder, canceller, relay, decoder)
    twrelay.run(flowgraph, until=lambda: all(get().any() for get in getters.values()))
    best = twrelay.design(link, streams=(2, 1))
    for key, get in getters.items():
        wanted, found = getattr(best, key), get()
        columns = wanted.shape[-1]
        assert abs(found[..., :columns] - wanted).max() < 1e-5
        assert not found[..., columns:].any()


def test_a_new_link_and_a_new_method_each_bring_a_design(rng):
    first, second = link_of(rng), link_of(rng)
    flowgraph, known, controller, store = bench(first, 2)
    steps = [lambda: known.set_link(second), lambda: controller.set_method("none")]

    def until():
        if steps and store.num_messages() == 3 - len(steps):
            steps.pop(0)()
        return store.num_messages() == 3

    twrelay.run(flowgraph, until)
    for index, (link, method) in enumerate(
        [(first, "direct"), (second, "direct"), (second, "none")]
    ):
        message, wanted = pmt.to_python(store.get_message(index)), twrelay.design(link, method)
        assert "frame" not in message
        assert (message["method"], message["total_mse"]) == (
            method,
            pytest.approx(wanted.total_mse),
        )
        for key in KEYS:
            np.testing.assert_allclose(message[key], getattr(wanted, key).ravel(), atol=1e-5)


def test_the_flowgraph_ends_with_its_streams(rng):
    relay = twrelay.relay_matrix(np.eye(3))
    bench(link_of(rng), 2, relay, items=1000)[0].run()
    assert relay.nitems_written(0) == 1000


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (lambda: twrelay.relay_matrix(np.zeros((5, 2, 2))), "ar has 45 entries"),
        (
            lambda: twrelay.source_precoder(np.zeros((5, 2, 1))),
            "a1 has 2 columns, and this block 1",
        ),
        (
            lambda: twrelay.source_precoder(np.zeros((2, 2))),
            "for 5 subcarriers, and this block for 1",
        ),
    ],
)
def test_a_design_that_does_not_fit_a_block_stops_the_flowgraph(block, cause, rng):
    with pytest.raises(twrelay.FlowgraphError, match=cause):
        twrelay.run(bench(link_of(rng, 5), 2, block())[0])


def test_a_link_for_other_antennas_is_named(rng):
    with pytest.raises(twrelay.FlowgraphError, match=r"antennas \(3, 2\), but the settings say"):
        twrelay.run(bench(twrelay.Link(*gaussian(rng, 2, 2, 3)), 2)[0])
    with pytest.raises(ValueError, match="K subcarriers, not a batch of"):
        twrelay.csi_source(link_of(rng, 2, 2))
    with pytest.raises(ValueError, match="source must be a whole number from 1 to 2"):
        twrelay.source_precoder(np.eye(2), source=0)


def test_csi_may_be_made_by_hand_from_lists(rng):
    link = link_of(rng)
    fields = {key: getattr(link, key).tolist() for key in ("h1", "h2", "power", "noise")}
    flowgraph, store = gr.top_block(), blocks.message_debug()
    controller = twrelay.controller(twrelay.FlatSettings((2, 3)))
    flowgraph.msg_connect(
        blocks.message_strobe(pmt.to_pmt(fields), 10), "strobe", controller, "csi"
    )
    flowgraph.msg_connect(controller, "design", store, "store")
    twrelay.run(flowgraph, store.num_messages)
    answer = pmt.to_python(store.get_message(0))
    assert answer["total_mse"] == pytest.approx(twrelay.design(link).total_mse, rel=1e-4)


def test_a_probe_shows_a_single_link_on_every_subcarrier(rng):
    link, flowgraph, store = link_of(rng), gr.top_block(), blocks.vector_sink_f(4)
    probe = twrelay.matrix_probe(twrelay.FlatSettings((2, 3), subcarriers=4), "h1")
    flowgraph.msg_connect(twrelay.csi_source(link), "csi", probe, "in")
    flowgraph.connect(probe, store)
    flowgraph.connect((probe, 1), blocks.null_sink(16))
    twrelay.run(flowgraph, store.data)
    assert store.data()[:4] == pytest.approx([20 * np.log10(np.linalg.norm(link.h1, 2))] * 4)


def test_a_controller_takes_no_streams_as_an_option():
    with pytest.raises(ValueError, match="streams from the settings"):
        twrelay.controller(twrelay.FlatSettings(), streams=1)
