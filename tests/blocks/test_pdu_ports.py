"""A source's PDU ports, between stock blocks on the in-process air."""

import re
import runpy
import sys

import pmt
import pytest
import yaml
from command import ROOT, call, compile_flowgraph
from gnuradio import blocks, gr, pdu, twrelay
from gnuradio.twrelay.nodes.wiring import connect_all

SETTINGS = twrelay.OfdmSettings(sample_rate=1e6)


def as_pdu(data):
    metadata = pmt.to_pmt({"stays": "behind"})
    return pmt.cons(metadata, pmt.init_u8vector(len(data), list(data)))


class Link(gr.top_block):
    def __init__(self, *options, seconds=20):
        super().__init__()
        air = twrelay.Air(SETTINGS, 25, "ideal", seconds=seconds, starts=(0, 0, 0))
        self.nodes = [
            twrelay.source_node(twrelay.Source(SETTINGS, index + 1, **each))
            for index, each in enumerate(options)
        ]
        self.nodes.append(twrelay.relay_node(SETTINGS))
        self.ends = []
        for name, node in zip(("source1", "source2", "relay"), self.nodes, strict=True):
            self.ends += [twrelay.air_source(air, name), twrelay.air_sink(air, name)]
            connect_all(self, self.ends[-2], node, self.ends[-1])
            self.msg_connect(node, "horizon", self.ends[-1], "horizon")

    def keep(self, index):
        store = blocks.message_debug()
        self.msg_connect(self.nodes[index], "pdu_out", store, "store")
        return store

    def sender(self, index):
        block = pdu.pdu_remove(pmt.PMT_NIL)  # only lends its output
        self.msg_connect(block, "pdus", self.nodes[index], "pdu_in")
        return lambda message: block.message_port_pub(pmt.intern("pdus"), message)


def kept(store):
    messages = map(store.get_message, range(store.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]


def test_pdus_cross_whole_and_in_order_among_bad_messages(rng):
    link = Link(*[{"pdus": True, "pdu_queue": 200_000}] * 2)
    sizes = [0, 1, 65_535, *rng.integers(1, 1500, 20)]
    sent = [[rng.bytes(size) for size in sizes] for _ in range(2)]
    stores, senders = [link.keep(0), link.keep(1)], [link.sender(0), link.sender(1)]
    floats, no_dict = pmt.make_f32vector(3, 0), pmt.cons(pmt.PMT_T, pmt.make_u8vector(3, 0))
    bad = [pmt.PMT_NIL, pmt.intern("text"), pmt.cons(pmt.PMT_NIL, floats), no_dict]
    posted = []

    def arrived():
        if not posted:
            posted.append(True)
            for message in *bad, as_pdu(bytes(65_536)):
                senders[0](message)
            for send, pdus in zip(senders, sent, strict=True):
                for data in pdus:
                    send(as_pdu(data))
        return all(store.num_messages() >= len(sizes) for store in stores)

    twrelay.run(link, until=arrived)
    assert [kept(store) for store in stores] == sent[::-1]
    assert link.nodes[0].pdu_counters() == {
        **{"accepted": 23, "delivered": 23, "dropped": 0, "malformed": 4, "oversized": 1},
        **{"queued_bytes": 0, "queue_limit": 200_000},
    }


def resident_bytes():
    with open("/proc/self/statm") as file:  # noqa: PTH123
        return int(file.read().split()[1]) * 4096


def test_the_first_and_the_tenth_dropped_pdu_are_logged():
    program = """
import pmt
from gnuradio import twrelay
node = twrelay.source_node(twrelay.Source(twrelay.OfdmSettings(), 1, pdus=True, pdu_queue=100))
for _ in range(20):
    node.endpoint._inlet.post(pmt.intern("pdu_in"), pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(90, 0)))
"""
    done = call(sys.executable, "-c", program)
    said = re.findall(
        r"dropped a PDU \((\d+) so far\).* 100 bytes is full", done.stdout + done.stderr
    )
    assert said == ["1", "10"], done.stderr


def test_a_flood_is_dropped_and_counted_while_the_link_runs_on_in_flat_memory():
    link, size, count = Link({"pdus": True}, {"pdus": True}, seconds=600), 4000, 50_000
    store, node = link.keep(1), link.nodes[0]
    flood = [
        blocks.null_source(1),
        blocks.stream_to_tagged_stream(1, 1, size, "length"),
        pdu.tagged_stream_to_pdu(gr.types.byte_t, "length"),
    ]
    link.connect(*flood)
    link.msg_connect(flood[-1], "pdus", node, "pdu_in")
    looks = []

    def flooded():
        if store.num_messages() > 10:
            looks.append((node.pdu_counters(), resident_bytes(), store.num_messages()))
        return looks and (
            looks[-1][0]["dropped"] > looks[0][0]["dropped"] + count
            and looks[-1][2] > looks[0][2] + 20
        )

    twrelay.run(link, until=flooded)
    assert looks[-1][1] - looks[0][1] < 0.1 * size * count
    assert set(kept(store)) == {bytes(size)}
    counters = node.pdu_counters()
    assert counters["queued_bytes"] <= max(look[0]["queue_limit"] for look in looks) < 100_000
    assert counters["accepted"] - store.num_messages() < 200  # queued or in flight


# GNU Radio's log is read from a process of its own, since it keeps the first standard output.
_MISMATCH = """
import sys, runpy, pmt
from gnuradio import twrelay
test = runpy.run_path(sys.argv[1])
link = test["Link"]({"pdus": True}, {"send": sys.argv[1]}, seconds=0.8)
twrelay.run(link)  # it ends, although the ports are not connected
print(link.nodes[0].pdu_counters()["delivered"], "delivered")
link = test["Link"]({"pdus": True}, {"pdus": True})
send = link.sender(0)
large = test["as_pdu"](bytes(70_000))
twrelay.run(link, until=lambda: [send(bad) for bad in [pmt.PMT_T] * 99 + [large]])
"""


def test_a_partner_without_pdus_and_bad_messages_are_logged_but_not_every_time():
    done = call(sys.executable, "-c", _MISMATCH, __file__, cwd=ROOT / "tests")
    assert done.returncode == 0, done.stderr
    log = done.stdout + done.stderr
    assert log.count("source1 carries PDUs but source2 sends a file") == 1
    assert log.count("source1 carries PDUs and source2 does not") == 1
    assert "0 delivered" in log
    assert log.count("not a pair of a dict and a u8vector") == 2
    assert "70000 bytes; the most is 65535" in log


@pytest.mark.parametrize(
    ("settings", "options", "cause"),
    [
        (twrelay.FlatSettings(), {}, "OfdmSettings"),
        (SETTINGS, {"send": __file__}, "either PDUs"),
        (SETTINGS, {"pdu_queue": -1}, "pdu_queue"),
    ],
)
def test_what_does_not_go_with_pdus_is_refused(settings, options, cause):
    with pytest.raises(ValueError, match=cause):
        twrelay.Source(settings, 1, pdus=True, **options)


def test_grc_gives_the_ports_to_the_node_and_to_the_endpoint(tmp_path):
    def block(name, kind, **parameters):
        return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}

    parts = [
        block("settings", "twrelay_ofdm_settings"),
        block("strobe", "blocks_message_strobe", msg="pmt.PMT_T", period="1"),
        block("store", "blocks_message_debug"),
    ]
    edges = []
    for number, name, width in (1, "node", "1"), (2, "endpoint", "52"):
        state = {"number": str(number), "pdus": "True", "ordered": str(number == 1)}
        parts += [
            block(f"source{number}", "twrelay_source", **state),
            block(name, f"twrelay_source_{name}", source=f"source{number}"),
            block(f"to_{name}", "blocks_null_source", vlen=width, num_outputs="2"),
            block(f"from_{name}", "blocks_null_sink", vlen=width, num_inputs="2"),
        ]
        edges += [["strobe", "strobe", name, "pdu_in"], [name, "pdu_out", "store", "store"]]
        for port in "01":
            edges += [[f"to_{name}", port, name, port], [name, port, f"from_{name}", port]]
    options = {"id": "ports", "generate_options": "no_gui", "run_options": "run"}
    flowgraph = {"options": {"parameters": options, "states": {"state": "enabled"}}}
    flowgraph |= {"blocks": parts, "connections": edges}
    (tmp_path / "ports.grc").write_text(yaml.dump(flowgraph | {"metadata": {"file_format": 1}}))
    top = runpy.run_path(str(compile_flowgraph(tmp_path / "ports.grc", tmp_path)))["ports"]()
    ends = top.node, top.endpoint
    assert [source.pdus.sink.ordered for source in (top.source1, top.source2)] == [True, False]

    def both_heard():
        assert top.msg_edge_list().count("pdu_out") == 2
        return all(end.pdu_counters()["malformed"] for end in ends)

    twrelay.run(top, until=both_heard)
