"""The LDPC decoder of lib/coding in plain NumPy, step for step, and the code's definition."""

import numpy as np

SUREST_RATIO, SUREST_MESSAGE, KNOWN_ZERO = 704, 880, 6000
MOST_ITERATIONS, PATIENCE, LEAST_GROWTH = 50, 4, 64


def checked_bits(shifts, lifting):
    """For each row of the base graph, which bits (edges, lifting) its checks cover."""
    rows = []
    for row in shifts:
        columns = np.flatnonzero(row >= 0)[:, None]
        rows.append(columns * lifting + (np.arange(lifting) + row[columns]) % lifting)
    return rows


def circular_buffer(shifts, lifting, data_bits):
    """The codeword's bits that are sent, in order: not the first two columns, nor the filler."""
    rows, columns = shifts.shape
    return np.r_[2 * lifting : data_bits, (columns - rows) * lifting : columns * lifting]


def box_plus(a, b):
    def parabola(x):
        return np.maximum(128 - x, 0) ** 2

    return np.minimum(a, b) - (parabola(abs(a - b)) - parabola(a + b) + 256) // 512


def check_messages(inputs):
    """A-Min* on (edges, checks): the messages, and how sure the checks are in all."""
    least = others = np.full(inputs.shape[1], SUREST_MESSAGE)
    for size in abs(inputs):
        least, others = np.minimum(least, size), box_plus(others, np.maximum(least, size))
    every = box_plus(others, least)
    signs = np.where(inputs < 0, -1, 1)
    parity = signs.prod(axis=0)
    return parity * signs * np.where(abs(inputs) == least, others, every), parity @ every


def decode(shifts, lifting, data_bits, ratios):
    """The data bits, whether the core's checks hold, and the iterations taken."""
    buffer = circular_buffer(shifts, lifting, data_bits)
    first_parity = (shifts.shape[1] - len(shifts)) * lifting
    beliefs = np.zeros(shifts.shape[1] * lifting, int)
    for first in range(0, len(ratios), len(buffer)):
        lap = np.clip(ratios[first : first + len(buffer)], -SUREST_RATIO, SUREST_RATIO)
        places = buffer[: len(lap)]
        beliefs[places] = np.clip(beliefs[places] - lap, -SUREST_RATIO, SUREST_RATIO)
    beliefs[data_bits:first_parity] = KNOWN_ZERO

    last_row = (buffer[: len(ratios)].max() - first_parity) // lifting
    rows = checked_bits(shifts, lifting)[: max(last_row + 1, 4)]
    layers = sorted(rows, key=lambda bits: (bits[1, 0] < 2 * lifting, len(bits)))
    messages, sureness = [np.zeros_like(bits) for bits in layers], []
    while True:
        sureness.append(0)
        for bits, message in zip(layers, messages, strict=True):
            inputs = beliefs[bits] - message
            message[:], sure = check_messages(inputs)
            beliefs[bits] = inputs + message
            sureness[-1] += sure
        solved = not any(((beliefs[bits] < 0).sum(axis=0) % 2).any() for bits in rows[:4])
        before = sureness[-1 - PATIENCE] if len(sureness) > PATIENCE else None
        stalled = before is not None and sureness[-1] <= before + int(before / LEAST_GROWTH)
        if solved or stalled or len(sureness) == MOST_ITERATIONS:
            return (beliefs[:data_bits] < 0).astype(np.uint8), solved, len(sureness)
