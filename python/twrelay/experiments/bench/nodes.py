"""Each node, and the whole loopback, against stock GNU Radio's single-antenna OFDM loopback.

A node runs alone on the samples that it heard in a loopback, where it does again exactly what it
did there. So the process's CPU time is all its own, with a file reader in place of a radio.
"""

import gc
import random
import statistics
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import pmt
from gnuradio import blocks, digital, gr

from ...blocks.runtime import failures
from ...nodes.relay_node import relay_node
from ...nodes.source_node import source_node
from ...protocol.frame.settings import RELAY
from ...protocol.phy.ofdm.settings import OfdmSettings
from ...protocol.source import Source
from ..loopback.ofdm import OfdmLoopback
from ..loopback.scenario import Scenario
from .timing import Timing, cpu_seconds

_BASELINE = "stock OFDM loopback, one antenna"
_UNIT = "million samples"
_STOCK_PACKET_BYTES = 400  # the stock modem is faster with long packets, but stalls on 800 bytes
_SAMPLE = gr.sizeof_gr_complex


def _run_seconds(work: Callable[[], object]) -> float:
    gc.collect()  # an earlier flowgraph is a cycle, and freeing it is not this one's work
    return cpu_seconds(work)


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
    seconds = _run_seconds(partial(failures.run, flowgraph))
    if received.nitems_read(0) < packets * _STOCK_PACKET_BYTES / 2:
        raise RuntimeError("the stock modem lost most packets, so its time would mean nothing")
    return seconds / counter.nitems_read(0) * 1e6


def _record(scenario: Scenario, folder: Path) -> OfdmSettings:
    """What source 1 and the relay hear, in a file for each antenna."""
    loopback = OfdmLoopback(scenario)
    rate, sinks = loopback.settings.sample_rate, []
    for index in (0, RELAY):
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


def _replay(scenario: Scenario, settings: OfdmSettings, folder: Path, index: int) -> float:
    source = None if index else Source(settings, 1, mcs=scenario.mcs, session=0)
    node = source_node(source) if source else relay_node(settings)
    flowgraph, nowhere = gr.top_block(), blocks.null_sink(_SAMPLE)
    for port in range(settings.node_antennas(index)):
        received = blocks.file_meta_source(str(folder / f"{index}.{port}"))
        flowgraph.connect(received, (node, port), (nowhere, port))
    seconds = _run_seconds(partial(failures.run, flowgraph))
    if source and not source.traffic.counters.bytes_delivered:
        raise RuntimeError("the source delivered nothing, so its time would mean nothing")
    return seconds / node.receiver.nitems_read(0) * 1e6


def _whole(scenario: Scenario) -> float:
    loopback = OfdmLoopback(scenario)
    seconds = _run_seconds(loopback.execute)
    return seconds / (loopback.air.now * loopback.settings.sample_rate) * 1e6


def _timings(case: str, scenario: Scenario, rounds: int, packets: int) -> Iterator[Timing]:
    """All four take turns, so that other load weighs on each, and the median counts."""
    with tempfile.TemporaryDirectory() as folder:
        settings = _record(scenario, Path(folder))
        variants = {
            _BASELINE: partial(_stock, packets),
            "source": partial(_replay, scenario, settings, Path(folder), 0),
            "relay": partial(_replay, scenario, settings, Path(folder), RELAY),
            "whole loopback": partial(_whole, scenario),
        }
        turns = [[measure() for measure in variants.values()] for _ in range(rounds)]
    medians = [statistics.median(each) for each in zip(*turns, strict=True)]
    for name, seconds in zip(variants, medians, strict=True):
        yield Timing(case, name, _UNIT, seconds, _BASELINE, medians[0] / seconds)


def run(quick: bool) -> Iterator[Timing]:
    usual = Scenario((2, 2), mcs="qpsk-1/2", doppler=1, frames=30 if quick else 400)
    cases = {
        "(2,2,2)": usual,
        "(2,2,2), auto": replace(usual, mcs="auto"),
        "(2,4,2)": replace(usual, antennas=(2, 4)),
        "(4,4,4)": replace(usual, antennas=(4, 4)),
        "(2,2,2), 30.72 MS/s": replace(usual, numerology={"sample_rate": 30.72e6}),
    }
    for case, scenario in islice(cases.items(), 1 if quick else None):
        yield from _timings(case, scenario, *((1, 300) if quick else (3, 2000)))
