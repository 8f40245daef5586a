"""A source's coding and retransmission for one frame, against gr-fec's decoder alone."""

from collections.abc import Iterator

import numpy as np

from ...bindings._coding import CRC_BYTES, TAIL_BITS, viterbi
from ...protocol.coding.codec import SUBCARRIERS
from ...protocol.coding.mcs import Mcs
from ...protocol.coding.modulation import constellation
from ...protocol.frame.payload import Decoded
from ...protocol.transport.packet_traffic import PacketTraffic
from ...protocol.wire.versions import PROTOCOL_1
from . import packets_ldpc
from .timing import Timing, cpu_seconds

_STREAMS, _CELLS = 2, 10_000
_BASELINE = "gr-fec's decoder alone"


def run(quick: bool) -> Iterator[Timing]:
    for name in ("qpsk-1/2",) if quick else ("qpsk-1/2", "64qam-5/6"):
        for variant, seconds in (times := _measure(Mcs.parse(name), 30 if quick else 500)).items():
            yield Timing(name, variant, "frame", seconds, _BASELINE, times[_BASELINE] / seconds)
    yield from packets_ldpc.run(quick)


def _measure(mcs: Mcs, frames: int) -> dict[str, float]:
    ends = [PacketTraffic(source, _STREAMS, _CELLS, mcs, 2, session=source) for source in range(2)]
    codec = PROTOCOL_1.burst_codec(mcs, _STREAMS, _CELLS, SUBCARRIERS)
    coded_bits = 2 * (8 * (codec.capacity + CRC_BYTES) + TAIL_BITS)
    soft = np.random.default_rng(1).integers(256, size=(codec.blocks, coded_bits), dtype=np.uint8)
    points = constellation(mcs.bits_per_symbol)
    sinr = np.full((_STREAMS, _CELLS), 1e3, np.float32)
    gain = sinr / (1 + sinr)

    def one_frame(frame: int, source: int) -> tuple[float, float, float]:
        sent = []
        sending = cpu_seconds(lambda: sent.append(ends[source].next_payload(frame, ready=True)))
        decoded = Decoded(frame, sent[0].header, points.modulate(sent[0].labels), sinr, gain)
        receiving = cpu_seconds(lambda: ends[1 - source].deliver(decoded))
        return cpu_seconds(lambda: [viterbi(block) for block in soft]), sending, receiving

    times = [one_frame(frame, source) for frame in range(frames) for source in range(2)]
    decoder, sending, receiving = np.median(times, axis=0).tolist()
    return {
        _BASELINE: decoder,
        "send": sending,
        "receive": receiving,
        "send and receive": sending + receiving,
    }
