"""The LDPC decoder against gr-fec's two, at rate 5/6, for each bit that they deliver."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr
from numpy.typing import NDArray

from ...bindings._coding import TAIL_BITS, viterbi
from ...channels.fading import complex_normal
from ...protocol.coding.base_graphs import CORE_ROWS, DATA_COLUMNS, base_graph
from ...protocol.coding.ldpc_codec import LdpcBurstCodec
from ...protocol.coding.mcs import LdpcMcs
from ...protocol.coding.modulation import constellation
from ..ldpc_blocks import try_blocks
from .timing import Timing, cpu_seconds

_BASELINE = "gr-fec's Viterbi decoder"
_BPSK, _QAM = LdpcMcs(1, "5/6"), LdpcMcs(8, "5/6")
_MARGIN_DB = 1.0  # above the SINR that loses a tenth of the packets
_DATA_BITS, _SENT_BITS = 8440, 10_128
_STOCK_LIFTING = 48  # gr-fec keeps dense matrices, which grow with the square of this
_STOCK_GAINS = (
    2,
    4,
    8,
)  # the best counts: at its default sigma, it corrects nothing at a gain of 1


def run(quick: bool) -> Iterator[Timing]:
    rng, count = np.random.default_rng(1), 5 if quick else 100
    # In turns, so that a busy spell of the host slows all alike.
    rounds = [
        (_viterbi(rng, count), _ldpc(seed, count), _burst(rng, count // 5)) for seed in range(7)
    ]
    baseline, alone, burst = np.median(rounds, axis=0).tolist()
    times = {
        _BASELINE: baseline,
        "LDPC decoder": alone,
        f"LDPC with demapper and CRC, {_QAM}": burst,
    }
    if stock := _stock_ldpc(rng, count):
        times["gr-fec's LDPC decoder"] = stock
    for variant, seconds in times.items():
        yield Timing("rate 5/6", variant, "bit", seconds, _BASELINE, baseline / seconds)


def _viterbi(rng: np.random.Generator, count: int) -> float:
    """Its time does not depend on its input. Every bit counts as delivered."""
    soft = rng.integers(256, size=(count, 2 * (_DATA_BITS + TAIL_BITS)), dtype=np.uint8)
    return cpu_seconds(lambda: [viterbi(block) for block in soft]) / (count * _DATA_BITS)


def _ldpc(seed: int, count: int) -> float:
    trial = try_blocks(_DATA_BITS, _SENT_BITS, _BPSK.sinr_db_10_percent + _MARGIN_DB, count, seed)
    return trial.cpu_seconds / ((count - trial.lost) * _DATA_BITS)


def _burst(rng: np.random.Generator, count: int) -> float:
    codec = LdpcBurstCodec(_QAM, streams=2, cells=6500, most_blocks=16, subcarriers=220)
    sent = constellation(_QAM.bits_per_symbol).modulate(codec.encode([b""] * codec.blocks, 0))
    sinr = np.full(sent.shape, 10 ** ((_QAM.sinr_db_10_percent + _MARGIN_DB) / 10), np.float32)
    noise = complex_normal(rng, (count, *sent.shape)) / np.sqrt(sinr)
    bursts = (sent + noise).astype(np.complex64)
    packets: list[bytes | None] = []

    def decode() -> None:
        for burst in bursts:
            packets.extend(codec.decode(burst, sinr, 0, codec.blocks))

    return cpu_seconds(decode) / (8 * sum(len(packet) for packet in packets if packet))


def _stock_ldpc(rng: np.random.Generator, count: int) -> float | None:
    """gr-fec cannot puncture, so it gets the core of base graph 1, whose rate is 11/13.

    None if it delivers nothing.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "core.alist"
        path.write_text(_core_as_alist())
        encoder, decoder = fec.ldpc_encoder_make(str(path)), fec.ldpc_decoder.make(str(path))
    data = rng.integers(0, 2, (count, encoder.get_input_size()), np.uint8)
    coder = fec.encoder(encoder, gr.sizeof_char, gr.sizeof_char)
    sent, _ = _through(blocks.vector_source_b(data.ravel().tolist()), coder)
    deviation = (2 * 10 ** ((_BPSK.sinr_db_10_percent + _MARGIN_DB) / 10)) ** -0.5
    received = 2.0 * sent - 1 + deviation * rng.standard_normal(len(sent))
    costs = []
    for gain in _STOCK_GAINS:
        coder = fec.decoder(decoder, gr.sizeof_float, gr.sizeof_char)
        found, seconds = _through(blocks.vector_source_f((gain * received).tolist()), coder)
        found = found.reshape(-1, data.shape[1])
        if delivered := int((found == data[: len(found)]).all(axis=1).sum()):
            costs.append(seconds / (delivered * data.shape[1]))
    return min(costs, default=None)


def _through(source: Any, coder: Any) -> tuple[NDArray[np.uint8], float]:
    """The bits that come out of `coder`, and the CPU time that takes."""
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(source, coder, sink)
    seconds = cpu_seconds(top.run)
    return np.array(sink.data(), np.uint8), seconds


def _core_as_alist() -> str:
    """MacKay's format: the sizes, the weights, then where each column and each row has its ones."""
    core = base_graph(1, _STOCK_LIFTING)[:CORE_ROWS, : DATA_COLUMNS[1] + CORE_ROWS]
    identity = np.eye(_STOCK_LIFTING, dtype=int)
    checks = np.block([[np.roll(identity, s, axis=1) * (s >= 0) for s in row] for row in core])
    weights = checks.sum(axis=0), checks.sum(axis=1)
    lines = [checks.shape[::-1], [each.max() for each in weights], *weights]
    lines += [np.flatnonzero(line) + 1 for line in (*checks.T, *checks)]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
