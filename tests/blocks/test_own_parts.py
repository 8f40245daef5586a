"""Each part of an OFDM link, replaced by a user's own."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.blocks import relay_scheduler
from own_parts import PARTS, Controller, OpenedLink, decoder, mmse, swap_files

# With 64-QAM, a gain that is a few percent off loses every packet.
LINK = {"size": 60_000, "snr": 24, "mcs": "64qam-1/2", "settings": twrelay.OfdmSettings((2, 3))}
ODD_GAIN = {"decoder": decoder(lambda *matrices: mmse(*matrices) * [[-3j], [1e-3]])}


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return swap_files(tmp_path_factory.mktemp("stock"), **LINK)


@pytest.mark.parametrize("name", [*(name for name in PARTS if name != "controller"), "odd gain"])
def test_it_carries_two_files_as_fast_as_ours(name, stock, tmp_path):
    assert swap_files(tmp_path, **LINK, **PARTS.get(name, ODD_GAIN)) > 0.95 * stock


@pytest.mark.parametrize(("frame", "sources_frame"), [(1, 1), (0, 0), (10, 30)])
def test_a_controller_needs_only_five_keys(frame, sources_frame, tmp_path):
    def controller(settings):
        return Controller(settings, frame, sources_frame)

    assert swap_files(tmp_path, 30_000, mcs="qpsk-1/2", controller=controller) > 0


def link_with(controller):
    settings = twrelay.OfdmSettings()
    sources = [twrelay.Source(settings, number) for number in (1, 2)]
    return OpenedLink(sources, twrelay.Air(settings, 25, seconds=1), controller=controller)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda fields: {key: fields[key] for key in fields if key != "a2"}, "lacks a2"),
        (lambda fields: fields | {"ar": fields["ar"][:4]}, r"ar has 4 entries.*\(52, 2, 2\)"),
        (lambda fields: fields | {"ar": np.nan * fields["ar"]}, "ar holds NaN"),
        (lambda fields: fields | {"a1": 2 * fields["a1"]}, "a1 sends 4 times its power limit"),
        (lambda fields: fields | {"frame": 1.5}, "frame must be a whole number"),
        (lambda fields: fields | {"streams": 1}, "streams must be a pair"),
    ],
)
def test_a_controllers_mistake_is_named(change, cause):
    with pytest.raises(twrelay.FlowgraphError, match=cause):
        twrelay.run(link_with(lambda settings: Controller(settings, change=change)))


def test_a_controller_that_never_answers_is_named(monkeypatch, capfd):
    monkeypatch.setattr(relay_scheduler, "_WARNING_SECONDS", 0)
    monkeypatch.setattr(relay_scheduler, "_PATIENCE_SECONDS", 0.3)
    monkeypatch.setattr(Controller, "answer", lambda self, message: None)
    with pytest.raises(twrelay.FlowgraphError, match="no design came"):
        twrelay.run(link_with(Controller))
    assert "has to answer every message" in "".join(capfd.readouterr())


def test_the_relay_shows_what_it_estimated_and_what_it_applies(tmp_path):
    settings = twrelay.OfdmSettings((2, 3))
    air, flowgraph = twrelay.Air(settings, 25, "ideal", seconds=0.9), gr.top_block()
    nodes = [twrelay.source_node(twrelay.Source(settings, i, mcs="qpsk-1/2")) for i in (1, 2)]
    relay = twrelay.relay_node(settings)
    for name, node in zip(("source1", "source2", "relay"), [*nodes, relay], strict=True):
        sink = twrelay.air_sink(air, name)
        twrelay.connect_all(flowgraph, twrelay.air_source(air, name), node, sink)
        flowgraph.msg_connect(node, "horizon", sink, "horizon")
    stores = {port: blocks.message_debug() for port in ("csi", "design")}
    for port, store in stores.items():
        flowgraph.msg_connect(relay, port, store, "store")
    probe, traces = twrelay.matrix_probe(settings, "h1"), [blocks.vector_sink_f(52) for _ in "ab"]
    flowgraph.msg_connect(relay, "csi", probe, "in")
    flowgraph.msg_connect(relay, "csi", twrelay.csi_recorder(settings, tmp_path / "csi.npz"), "csi")
    for port, trace in enumerate(traces):
        flowgraph.connect((probe, port), trace)
    twrelay.run(flowgraph)

    csi, applied = (
        pmt.to_python(each.get_message(each.num_messages() - 1)) for each in stores.values()
    )
    shapes = {"h1": (3, 2), "h2": (3, 2), "g1": (2, 3), "g2": (2, 3)}
    link = twrelay.Link(*(csi[key].reshape(52, *shapes[key]) for key in shapes), noise=csi["noise"])
    matrices = [
        applied[key].reshape(52, size, -1) for key, size in (("a1", 2), ("a2", 2), ("ar", 3))
    ]
    achieved = twrelay.design(link, lambda *_: (*matrices[:2], 0.9 * matrices[2])).total_mse.mean()
    assert achieved == pytest.approx(twrelay.design(air.link_at(0)).total_mse.mean(), rel=0.2)
    assert (applied["method"], list(applied["streams"])) == ("direct", [2, 2])
    np.testing.assert_array_equal(applied["a1"], csi["a1"])

    shown = np.array([trace.data()[-52:] for trace in traces]).T
    truth = 20 * np.log10(np.linalg.svd(air.link_at(0).h1, compute_uv=False))
    assert np.std(shown - truth) < 0.5  # the radios' gain is common to all
    assert twrelay.load_channels(tmp_path / "csi.npz").channels.antennas == (2, 3)


def test_a_block_that_drops_the_frame_tag_is_named(capfd):
    flowgraph, settings = gr.top_block(), twrelay.FlatSettings((1, 1), subcarriers=1)
    endpoint = twrelay.source_endpoint(twrelay.Source(settings, 1))
    flowgraph.connect(blocks.vector_source_c([1] * 20_000), endpoint, blocks.null_sink(8))
    twrelay.run(flowgraph)
    assert "".join(capfd.readouterr()).count("no twr_frame tag") == 1
