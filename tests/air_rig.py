"""Stand-in nodes for the emulated air: they send given bursts and keep what they receive."""

from dataclasses import dataclass, field, replace

import numpy as np
import pmt
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.channels.sets import Channels
from gnuradio.twrelay.files.channels import ChannelFile

NODES = ("source1", "source2", "relay")
RATE = 2e6
BINS = np.r_[-26:0, 1:27]
AT = 102_400  # a tick just after the first turnaround
WIRE = ChannelFile(Channels(*np.ones((4, 1, 1, 1, 1), complex)), None)


@dataclass(frozen=True)
class Settings:
    antennas: tuple = (2, 2)
    sample_rate: float = RATE
    carrier: float = 2.4e9
    fft_size: int = 64
    prefix: int = 16
    subcarriers: int = 52
    frame_samples: int = 40_000
    turnaround: float = 0.25
    level: float = 0.15


def make_air(antennas=(1, 1), snr=150, seconds=0.1, impairments=(), sample_rate=RATE, **options):
    """Ideal radios that start together, with clocks that show air time."""
    radio = replace(twrelay.RADIOS["ideal"], **dict(impairments))
    options = {"starts": (0, 0, 0), "epochs": (0, 0, 0), "radio": radio} | options
    return twrelay.Air(Settings(antennas, sample_rate), snr, seconds=seconds, **options)


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def stamp(tick, epoch=0.0):
    seconds, fraction = divmod(epoch % 1 + tick / RATE, 1)
    return pmt.make_tuple(pmt.from_uint64(int(epoch) + int(seconds)), pmt.from_double(fraction))


def horizon(*counts):
    return pmt.make_tuple(*map(pmt.from_uint64, counts))


def burst_tags(offset, length, tick, epoch=0.0):
    return [
        tag(offset, "packet_len", pmt.from_long(length)),
        tag(offset, "tx_time", stamp(tick, epoch)),
    ]


@dataclass
class Received:
    samples: np.ndarray  # (antenna, item)
    tags: list  # of each port: (item, key, value)
    events: list = field(default_factory=list)

    @property
    def times(self):
        return [(item, value) for item, key, value in self.tags[0] if key == "rx_time"]


def stream_of(bursts, epoch):
    """The samples (antenna, item) and tags for a list of (tick, samples)."""
    tags, offset = [], 0
    for tick, samples in bursts:
        tags += burst_tags(offset, samples.shape[1], tick, epoch)
        offset += samples.shape[1]
    return np.hstack([samples for _, samples in bursts]), tags


def exchange(air, sent=(), listeners=NODES, chunk=None, horizons=()):
    """Runs the air. `sent` has, by node, a list of bursts or a pair (samples, tags)."""
    top, radios, stores, debugs = gr.top_block(), [], {}, {}
    for node, what in dict(sent).items():
        epoch = air.epochs[NODES.index(node)]
        samples, tags = what if isinstance(what, tuple) else stream_of(what, epoch)
        sink, debugs[node] = twrelay.air_sink(air, node), blocks.message_debug()
        for port, row in enumerate(samples):
            feed = blocks.vector_source_c(row.astype(np.complex64), tags=tags * (port == 0))
            top.connect(feed, (sink, port))
        radios.append(sink)
        for message in [*horizons, horizon(samples.shape[1], 1, 0)]:
            sink._post(pmt.intern("horizon"), message)
        top.msg_connect(sink, "async_msgs", debugs[node], "store")
    for node in listeners:
        source = twrelay.air_source(air, node)
        stores[node] = [
            blocks.vector_sink_c() for _ in range(air.settings.antennas[node == "relay"])
        ]
        for port, store in enumerate(stores[node]):
            top.connect((source, port), store)
        radios.append(source)
    for block in radios * bool(chunk):
        block.set_max_noutput_items(chunk)
    twrelay.run(top)
    heard = {node: collect(ports) for node, ports in stores.items()}
    for node in heard.keys() & debugs.keys():
        heard[node].events = [
            debugs[node].get_message(i) for i in range(debugs[node].num_messages())
        ]
    return heard


def collect(stores):
    return Received(
        np.array([store.data() for store in stores], np.complex64),
        [[(t.offset, str(t.key), pmt.to_python(t.value)) for t in s.tags()] for s in stores],
    )


def ofdm(cells, prefix=32, level=0.15):
    """(antenna, sample) for cells (antenna, symbol, K) of unit mean power."""
    grid = np.zeros((*cells.shape[:2], 64), complex)
    grid[..., BINS] = cells
    symbols = np.fft.ifft(grid) * 64 / np.sqrt(len(BINS)) * level
    return np.concatenate([symbols[..., 64 - prefix :], symbols], -1).reshape(len(cells), -1)


def cells_of(samples, first, count, prefix=32, early=0, level=0.15):
    """The inverse of `ofdm`, with the window `early` samples inside the prefix."""
    symbols = samples[:, first : first + count * (64 + prefix)].reshape(len(samples), count, -1)
    window = np.roll(symbols[..., prefix - early : prefix + 64 - early], -early, -1)
    return np.fft.fft(window)[..., BINS] / 64 * np.sqrt(len(BINS)) / level


def qpsk(rng, *shape):
    return np.exp(0.5j * np.pi * (rng.integers(4, size=shape) + 0.5))
