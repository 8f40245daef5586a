"""The LDPC code alone, on BPSK in Gaussian noise, as published curves measure it."""

import time
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..bindings._coding import RATIO_STEPS_PER_NAT
from ..protocol.coding.ldpc_codec import ldpc_code


@dataclass(frozen=True)
class BlockTrial:
    lost: int  # blocks that were not solved, or were wrong
    iterations: float  # the mean
    cpu_seconds: float  # in the decoder, for all blocks


def try_blocks(
    data_bits: int, sent_bits: int, es_n0_db: float, blocks: int, seed: int = 1
) -> BlockTrial:
    """Sends `blocks` random blocks. Eb/N0 is Es/N0 times `sent_bits` / `data_bits`."""
    code, rng = ldpc_code(data_bits, Fraction(data_bits, sent_bits)), np.random.default_rng(seed)
    mean = 4 * 10 ** (es_n0_db / 10)  # of a log-likelihood ratio, whose variance is twice that
    lost, iterations, seconds = 0, 0, 0.0
    for _ in range(blocks):
        data = rng.integers(0, 2, data_bits, np.uint8)
        signs = 2 * code.encode(data, sent_bits).astype(np.float32) - 1
        nats = mean * signs + (2 * mean) ** 0.5 * rng.standard_normal(sent_bits, np.float32)
        ratios = np.rint(np.clip(RATIO_STEPS_PER_NAT * nats, -30_000, 30_000)).astype(np.int16)
        began = time.process_time()
        found, solved, taken = code.decode(ratios)
        seconds += time.process_time() - began
        lost += not (solved and np.array_equal(found, data))
        iterations += taken
    return BlockTrial(lost, iterations / blocks, seconds)
