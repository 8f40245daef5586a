"""Two `PacketTraffic`s joined by a pipeline that delays bursts and loses headers and packets."""

from collections import deque

import numpy as np
from gnuradio.twrelay.protocol.coding.mcs import Mcs, named
from gnuradio.twrelay.protocol.coding.modulation import constellation
from gnuradio.twrelay.protocol.frame.payload import Decoded
from gnuradio.twrelay.protocol.wire.versions import FORMATS

SUBCARRIERS = 52


def as_decoded(frame, payload, lose=lambda: False):
    """The payload as a biased MMSE estimate, with most of each lost packet wiped out."""
    header = payload.header
    estimates = 0.99 * constellation(header.bits_per_symbol).modulate(payload.labels)
    wire = next(each for each in FORMATS if each.mac_bytes == len(header.mac))
    mac = wire.unpack_mac(header.mac)
    if mac.packets:
        cells = estimates.shape[1]
        mcs = named(Mcs(header.bits_per_symbol, mac.rate), wire.mcs_table)
        span = cells / wire.burst_codec(mcs, header.streams, cells, SUBCARRIERS).blocks
        for index in range(mac.packets):
            if lose():
                estimates[:, int((index + 0.05) * span) : int((index + 0.95) * span)] = 0
    mse = np.full(estimates.shape, 0.01, np.float32)
    return Decoded(frame, header, estimates, (1 - mse) / mse, 1 - mse)


class Pipeline:
    def __init__(self, ends, round_trip, header_loss=0.0, packet_loss=0.0, skips=0.0, seed=0):
        self.ends = list(ends)
        self.header_loss, self.packet_loss, self.skips = header_loss, packet_loss, skips
        self.frame = 65_500  # soon wraps
        self.ready = True
        self.rng = np.random.default_rng(seed)
        delays = (round_trip // 2, round_trip - round_trip // 2)
        self.on_air = [deque([None] * delay) for delay in delays]

    def step(self):
        for index, end in enumerate(self.ends):
            burst = self.on_air[1 - index].popleft()
            if burst and self.rng.random() >= self.header_loss:
                end.deliver(as_decoded(*burst, lambda: self.rng.random() < self.packet_loss))
        for index, end in enumerate(self.ends):
            frame = self.frame + 65_536 * index  # the two agree only modulo the wrap
            skipped = self.rng.random() < self.skips
            burst = None if skipped else (self.frame, end.next_payload(frame, self.ready))
            self.on_air[index].append(burst)
        self.frame += 1

    def run(self, frames):
        for _ in range(frames):
            self.step()

    def finish(self, limit=3000):
        """Runs until both files have crossed; returns the frames that this took."""
        for count in range(limit):
            if all(e.counters.file_acknowledged and e.counters.file_received for e in self.ends):
                return count
            self.step()
        raise AssertionError(f"unfinished: {[end.counters for end in self.ends]}")
