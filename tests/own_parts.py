"""Parts of a link as a user would write them, with public names only, and a link to try them in."""

from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr, twrelay

EXAMPLES = Path(__file__).parents[1] / "examples"
NUMPY_ESTIMATOR = f"{EXAMPLES / 'numpy_estimator.py'}:estimate"


class Linear(gr.sync_block):
    """Multiplies by `weights(*matrices)`, (K, outputs, inputs), of the matrices in these tags."""

    def __init__(self, subcarriers, inputs, outputs, rows, tags, weights):
        item = (np.complex64, subcarriers)
        super().__init__("linear", [item] * inputs, [item] * outputs)
        self.shape, self.tags, self.derive = (subcarriers, rows, -1), tags, weights
        self.weights = np.zeros((subcarriers, outputs, inputs))

    def work(self, inputs, outputs):
        first, count, found = self.nitems_read(0), len(outputs[0]), {}
        for tag in self.get_tags_in_window(0, 0, count):
            if tag.offset > first:
                count = min(count, tag.offset - first)
            elif str(tag.key) in self.tags:
                found[str(tag.key)] = np.reshape(pmt.c32vector_elements(tag.value), self.shape)
        if found:
            self.weights = self.derive(*(found[key] for key in self.tags))
        signals = np.array([port[:count] for port in inputs]).transpose(2, 0, 1)
        for port, signal in zip(outputs, (self.weights @ signals).transpose(1, 2, 0), strict=True):
            port[:count] = signal
        return count


def mmse(channel, noise_cov):
    adjoint = channel.conj().swapaxes(1, 2)
    return adjoint @ np.linalg.inv(channel @ adjoint + noise_cov)


def unbiased(channel, noise_cov):
    weights = mmse(channel, noise_cov)
    return weights / np.einsum("kdn,knd->kd", weights, channel).real.clip(1e-9)[..., None]


def decoder(weights):
    def make(s):
        n, tags = s.antennas[0], ("twr_channel", "twr_noise_cov")
        return Linear(s.subcarriers, n, s.most_streams, n, tags, weights)

    return make


def canceller(s):
    n, identity = s.antennas[0], np.tile(np.eye(s.antennas[0]), (s.subcarriers, 1, 1))

    def weights(echo):
        return np.concatenate([identity, -echo], axis=2)

    return Linear(s.subcarriers, n + s.most_streams, n, n, ("twr_echo",), weights)


def relay_matrix(s):
    m = s.antennas[1]
    return Linear(s.subcarriers, m, m, m, ("twr_relay",), lambda matrix: matrix)


class Controller(gr.basic_block):
    """Answers each CSI with a new design, under the five keys that are needed."""

    def __init__(self, settings, frame=1, sources_frame=1, change=lambda fields: fields):
        super().__init__("own controller", None, None)
        self.settings, self.change = settings, change
        self.later = {"frame": frame, "sources_frame": sources_frame}
        self.message_port_register_in(pmt.intern("csi"))
        self.message_port_register_out(pmt.intern("design"))
        self.set_msg_handler(pmt.intern("csi"), self.answer)

    def answer(self, message):
        csi, k, (n, m) = pmt.to_python(message), self.settings.subcarriers, self.settings.antennas
        h = [csi[name].reshape(k, m, n) for name in ("h1", "h2")]
        g = [csi[name].reshape(k, n, m) for name in ("g1", "g2")]
        best = twrelay.design(
            twrelay.Link(*h, *g, noise=csi["noise"]), streams=self.settings.streams
        )
        fields = {name: csi["frame"] + later for name, later in self.later.items()}
        fields |= {
            name: getattr(best, name).astype(np.complex64).ravel() for name in ("a1", "a2", "ar")
        }
        self.message_port_pub(pmt.intern("design"), pmt.to_pmt(self.change(fields)))


def plain_function(link, streams):
    return twrelay.design(link, "direct", streams)


@twrelay.method(rotation_free=True)
def full_function(link, streams, *, start=None, sources=None):
    return twrelay.design(link, "direct", streams, start=start, sources=sources)


PARTS = {
    "biased decoder": {"decoder": decoder(mmse)},
    "unbiased decoder": {"decoder": decoder(unbiased)},
    "NumPy estimator": {"estimator": NUMPY_ESTIMATOR},
    "canceller": {"canceller": canceller},
    "relay matrix": {"relay_matrix": relay_matrix},
    "controller": {"controller": Controller},
}


class OpenedLink(gr.top_block):
    """All three nodes as their blocks. `own` replaces some: each is made from the settings."""

    def __init__(self, sources, air, **own):
        super().__init__()
        self.kept, s = [], air.settings
        (n, m), k = s.antennas, s.subcarriers

        def part(name, stock):
            self.kept.append(own[name](s) if name in own else stock)
            return self.kept[-1]

        def node(name, *inner):
            transmitter, sink = twrelay.ofdm_transmitter(s, name), twrelay.air_sink(air, name)
            ends = twrelay.air_source(air, name), twrelay.ofdm_receiver(s, name)
            twrelay.connect_all(self, *ends, *inner, transmitter, sink)
            self.msg_connect(transmitter, "horizon", sink, "horizon")

        unknown = np.zeros((k, n, s.most_streams))
        for number, source in enumerate(sources, start=1):
            node(
                f"source{number}",
                twrelay.source_estimator(source),
                part("canceller", twrelay.echo_canceller(unknown)),
                part("decoder", twrelay.mmse_decoder(unknown, np.eye(n))),
                twrelay.source_endpoint(source),
                twrelay.source_precoder(unknown),
            )
        self.scheduler = twrelay.relay_scheduler(s)
        node(
            "relay", self.scheduler, part("relay_matrix", twrelay.relay_matrix(np.zeros((k, m, m))))
        )
        controller = part("controller", twrelay.controller(s))
        self.msg_connect(self.scheduler, "csi", controller, "csi")
        self.msg_connect(controller, "design", self.scheduler, "design")


def swap_files(folder, size, snr=25, mcs="auto", seed=0, settings=None, estimator=None, **own):
    """Checks that two files cross exactly. Returns the goodput from the start, in bits a sample."""
    settings, contents = (
        settings or twrelay.OfdmSettings(),
        np.random.default_rng(seed).bytes(2 * size),
    )
    sources = []
    for index in range(2):
        sent, received = Path(folder, f"sent{index}"), Path(folder, f"received{index}")
        sent.write_bytes(contents[index::2])
        received.unlink(missing_ok=True)
        options = {"mcs": mcs, "estimator": estimator, "session": index}
        sources.append(twrelay.Source(settings, index + 1, sent, received, **options))

    def ends():
        return [source.traffic.counters.file_received_in for source in sources]

    air = twrelay.Air(settings, snr, seed=seed, seconds=3 + size / 2e4)
    twrelay.run(OpenedLink(sources, air, **own), until=lambda: None not in ends())
    for index in range(2):
        assert Path(folder, f"received{index}").read_bytes() == contents[1 - index :: 2]
    return 8 * size * sum(1 / (end * settings.frame_samples) for end in ends())
