"""Each node, and the whole loopback, against stock GNU Radio's single-antenna OFDM loopback.

A node runs alone on the samples that it heard in a loopback, where it does again exactly what it
did there. So the process's CPU time is all its own, with a file reader in place of a radio.
"""

import gc
import random
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pmt
from gnuradio import blocks, digital, gr

from ...blocks import failures
from ...nodes.relay_node import relay_node
from ...nodes.source_node import source_node
from ...protocol.ofdm.settings import OfdmSettings
from ...protocol.source import Source
from ..loopback.ofdm import OfdmLoopback
from ..loopback.scenario import Scenario
from .timing import Timing, cpu_seconds

_BASELINE = "stock OFDM loopback, one antenna"
_UNIT = "million samples"
_STOCK_PACKET_BYTES = 400  # the stock modem is faster with long packets, but stalls on 800 bytes
_SAMPLE = gr.sizeof_gr_complex


def _stock(packets: int) -> float:
    """CPU seconds for a million samples through `ofdm_tx` and `ofdm_rx`, with QPSK."""
    flowgraph, key = gr.top_block(), "packet_len"
    sender = digital.ofdm_tx(packet_length_tag_key=key, bps_payload=2)
    receiver = digital.ofdm_rx(packet_length_tag_key=key, bps_payload=2)
    counter, received = blocks.null_sink(_SAMPLE), blocks.null_sink(1)
    flowgraph.connect(
        blocks.vector_source_b(list(random.Random(0).randbytes(9973)), repeat=True),
        blocks.head(1, packets * _STOCK_PACKET_BYTES),
        blocks.stream_to_tagged_stream(1, 1, _STOCK_PACKET_BYTES, key),
        sender,
        blocks.tag_gate(_SAMPLE),
        receiver,
        received,
    )
    flowgraph.connect(sender, counter)
    seconds = cpu_seconds(partial(failures.run, flowgraph))
    if received.nitems_read(0) < packets * _STOCK_PACKET_BYTES / 2:
        raise RuntimeError("the stock modem lost most packets, so its time would mean nothing")
    return seconds / counter.nitems_read(0) * 1e6


def _record(scenario: Scenario, folder: Path) -> OfdmSettings:
    """What source 1 and the relay hear, in a file for each antenna."""
    loopback = OfdmLoopback(scenario)
    rate, sinks = loopback.settings.sample_rate, []
    for index in (0, 2):
        for port in range(loopback.settings.node_antennas(index)):
            path = str(folder / f"{index}.{port}")
            extra = pmt.make_dict()
            kind = blocks.GR_FILE_FLOAT
            sinks.append(blocks.file_meta_sink(_SAMPLE, path, rate, 1, kind, True, 1 << 40, extra))
            loopback.connect((loopback.paths[index][0], port), sinks[-1])
    loopback.execute()
    for sink in sinks:
        sink.close()
    return loopback.settings


def replay(scenario: Scenario, settings: OfdmSettings, folder: Path, index: int) -> float:
    source = None if index else Source(settings, 1, mcs=scenario.mcs, session=0)
    node = source_node(source) if source else relay_node(settings)
    flowgraph, nowhere = gr.top_block(), blocks.null_sink(_SAMPLE)
    for port in range(settings.node_antennas(index)):
        heard = blocks.file_meta_source(str(folder / f"{index}.{port}"))
        flowgraph.connect(heard, (node, port), (nowhere, port))
    seconds = cpu_seconds(partial(failures.run, flowgraph))
    if source and not source.traffic.counters.bytes_delivered:
        raise RuntimeError("the source delivered nothing, so its time would mean nothing")
    return seconds / node.receiver.nitems_read(0) * 1e6


def _whole(scenario: Scenario) -> float:
    loopback = OfdmLoopback(scenario)
    seconds = cpu_seconds(loopback.execute)
    return seconds / (loopback.air.now * loopback.settings.sample_rate) * 1e6


def run(quick: bool) -> Iterator[Timing]:
    stock = _stock(300 if quick else 5000)
    yield Timing("", _BASELINE, _UNIT, stock, _BASELINE, 1)
    links = [((2, 2), "qpsk-1/2"), ((2, 2), "auto"), ((2, 4), "qpsk-1/2"), ((4, 4), "qpsk-1/2")]
    for (n, m), mcs in links[:1] if quick else links:
        case = f"({n},{m},{n}) {mcs}"
        scenario = Scenario((n, m), mcs=mcs, doppler=1, frames=30 if quick else 400)
        with tempfile.TemporaryDirectory() as folder:
            settings = _record(scenario, Path(folder))
            for name, index in (("source", 0), ("relay", 2)):
                gc.collect()
                seconds = replay(scenario, settings, Path(folder), index)
                yield Timing(case, name, _UNIT, seconds, _BASELINE, stock / seconds)
        seconds = _whole(scenario)
        yield Timing(case, "whole loopback", _UNIT, seconds, _BASELINE, stock / seconds)
