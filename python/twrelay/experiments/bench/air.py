"""The emulated air, driven in lock-step by three nodes that do nothing but fill their slots."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, channels, gr

from ...blocks.runtime import failures
from ...channels.fading import complex_normal
from ...emulator.air import Air
from ...emulator.air_blocks import air_sink, air_source
from ...emulator.taps import USUAL_PROFILE
from ...protocol.frame.settings import NODES
from .timing import Timing, cpu_seconds

_BASELINE = "channel_model, one for each pair"
_FRAME = 40_000
_BURST = 18_000
_LEAD_FRAMES = 3


@dataclass(frozen=True)
class _Settings:
    antennas: tuple[int, int]
    sample_rate: float = 2e6
    carrier: float = 2.4e9
    fft_size: int = 64
    prefix: int = 16
    subcarriers: int = 52
    frame_samples: int = _FRAME
    turnaround: float = 0.05
    level: float = 0.15


class _Beacon(gr.basic_block):
    """Answers each frame that it reads with the same burst. Its clock starts at zero."""

    def __init__(self, antennas: int, slot: int, link: _Settings) -> None:
        super().__init__("beacon", [np.complex64] * antennas, [np.complex64] * antennas)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_output_multiple(_BURST)
        self.message_port_register_out(pmt.intern("horizon"))
        noise = complex_normal(np.random.default_rng(slot), (antennas, _BURST))
        self._burst = (link.level * noise).astype(np.complex64)
        self._slot, self._rate = slot, link.sample_rate
        self.cpu_seconds = 0.0

    def forecast(self, room: int, ports: int) -> list[int]:
        return [_FRAME if self.nitems_read(0) else 1] * ports

    @failures.guarded
    def general_work(self, inputs: Any, outputs: Any) -> int:
        frame = self.nitems_written(0) // _BURST
        read, written = frame * _FRAME + 1, frame * _BURST
        self.consume_each(read - self.nitems_read(0))
        seconds, fraction = divmod(((frame + _LEAD_FRAMES) * _FRAME + self._slot) / self._rate, 1)
        stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))
        self.add_item_tag(0, written, pmt.intern("tx_time"), stamp)
        self.add_item_tag(0, written, pmt.intern("packet_len"), pmt.from_long(_BURST))
        for output, samples in zip(outputs, self._burst, strict=True):
            output[:_BURST] = samples
        counts = map(pmt.from_uint64, (written + _BURST, read + _FRAME, read))
        self.message_port_pub(pmt.intern("horizon"), pmt.make_tuple(*counts))
        self.cpu_seconds = time.thread_time()
        return _BURST


def _emulate(antennas: tuple[int, int], frames: int) -> float:
    """The CPU time of the air and its blocks, without that of the nodes' threads."""
    link = _Settings(antennas)
    seconds = frames * _FRAME / link.sample_rate
    air = Air(link, doppler=1, seconds=seconds, starts=(0, 0, 0), epochs=(0, 0, 0))
    flowgraph, beacons = gr.top_block(), []
    for node in NODES:
        count = antennas[node == "relay"]
        beacons.append(_Beacon(count, _FRAME // 2 * (node == "relay"), link))
        source, sink = air_source(air, node), air_sink(air, node)
        for port in range(count):
            flowgraph.connect((source, port), (beacons[-1], port), (sink, port))
        flowgraph.msg_connect(beacons[-1], "horizon", sink, "horizon")
    total = cpu_seconds(partial(failures.run, flowgraph))
    return total - sum(beacon.cpu_seconds for beacon in beacons)


def _stock_pair(samples: int) -> None:
    """Eight taps, carrier and clock offsets, and noise, from one antenna to another."""
    flowgraph = gr.top_block()
    flowgraph.connect(
        blocks.null_source(gr.sizeof_gr_complex),
        blocks.head(gr.sizeof_gr_complex, samples),
        channels.channel_model(0.01, 0.003, 1 + 2.5e-6, np.sqrt(USUAL_PROFILE).tolist()),
        blocks.null_sink(gr.sizeof_gr_complex),
    )
    failures.run(flowgraph)


def run(quick: bool) -> Iterator[Timing]:
    frames = 30 if quick else 300
    burst = cpu_seconds(partial(_stock_pair, frames * _BURST)) / frames
    for n, m in [(2, 2)] if quick else [(2, 2), (2, 4), (4, 4)]:
        case, stock = f"({n},{m},{n})", 4 * n * m * burst
        yield Timing(case, _BASELINE, "frame", stock, _BASELINE, 1)
        ours = _emulate((n, m), frames) / frames
        yield Timing(case, "emulated air", "frame", ours, _BASELINE, stock / ours)
