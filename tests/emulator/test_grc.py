"""The air's GRC descriptions, compiled by grcc."""

import runpy
from dataclasses import replace

from blocks.test_data_path_grc import block, grcc
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import Fading

LINK = (
    "type('Settings', (), dict(antennas=(1, 2), sample_rate=2e6, carrier=2.4e9, fft_size=64, "
    "prefix=16, subcarriers=52, frame_samples=40000, turnaround=0.24, level=0.15))"
)


def test_a_generated_flowgraph_runs(tmp_path):
    blocks = [
        block("settings", "variable", value=LINK),
        block(
            "air",
            "twrelay_air",
            radio="harsh",
            doppler=1,
            k_factor=2,
            delay_spread=1e-7,
            seconds=0.15,
        ),
        block(
            "room",
            "twrelay_air",
            radio="b210",
            changes="dict(rise_time=2e-4)",
            path_loss="50, 53",
            tx_gain=72,
            interference=30,
            turnaround=0.005,
            lo_offset=3e6,
        ),
        block("flat", "twrelay_flat_settings", source2_antennas=3),
        block("channel", "twrelay_flat_channel", settings="flat", correlation=0.5),
        block("slots", "twrelay_flat_channel_source", node="source2"),
        block("three", "blocks_null_sink", num_inputs=3, vlen=16),
        block("heard", "twrelay_air_source", node="relay"),
        block("drain", "blocks_null_sink", num_inputs=2),
        block("stray", "blocks_vector_source_x", vector=[1, 2, 3], repeat=False),
        block("sent", "twrelay_air_sink", node="source2"),
        block("node", "blocks_message_strobe", msg="pmt.to_pmt((0, 1, 0))", period=10),
    ]
    connections = [("heard", port, "drain", port) for port in (0, 1)]
    connections += [("stray", 0, "sent", 0), ("node", "strobe", "sent", "horizon")]
    connections += [("slots", port, "three", port) for port in range(3)]
    compiled = grcc(tmp_path, blocks, connections)
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr

    flowgraph = runpy.run_path(str(tmp_path / "generated.py"))["generated"]()
    twrelay.run(flowgraph, until=lambda: flowgraph.air.now == 0.15)
    assert flowgraph.air.radio == twrelay.RADIOS["harsh"]
    room = flowgraph.room
    assert room.radio == replace(twrelay.RADIOS["b210"], rise_time=2e-4, turnaround=0.005)
    stated = [room.conditions()[key] for key in ("path_loss", "tx_gain", "rx_gain", "interference")]
    assert (*stated, room.lo_offset) == ([50, 53], [72] * 3, [50] * 3, 30, 3e6)
    assert (flowgraph.air.fading, flowgraph.channel.fading) == (
        Fading(2, 0, 1e-7, 1),
        Fading(0, 0.5),
    )
    assert flowgraph.air.counters("source2").samples_outside_burst == 3
