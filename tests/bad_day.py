"""Three whole nodes on the emulated air, with faults at given frames and a record of the damage.

Times are in frames since the relay first started, whatever numbers the nodes give them.
"""

import math
import zlib
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np
from gnuradio import gr, twrelay
from gnuradio.twrelay.experiments.loopback.on_air import connect_to_air
from gnuradio.twrelay.experiments.loopback.vitals import MOST_POWER, PeakPower, allowed_outage
from gnuradio.twrelay.protocol.coding.codec import BurstCodec
from gnuradio.twrelay.protocol.coding.ldpc_codec import LdpcBurstCodec
from gnuradio.twrelay.protocol.frame.settings import NODES
from gnuradio.twrelay.protocol.wire import control_code
from gnuradio.twrelay.protocol.wire.beacon import BEACON_BYTES
from gnuradio.twrelay.protocol.wire.v1 import headers as headers1
from gnuradio.twrelay.protocol.wire.v2 import headers as headers2
from restarts import Restarting

FULL_RATE, WINDOW = 0.8, 14  # the share of a calm day's rate, over so many frames
START, DOPPLER = 40, 0.3  # the channel moves, so that stale control does harm
FAULTS = {  # kind, frames, value
    "short overflow": ("overflow", 0.5, None),
    "long overflow": ("overflow", 30.4, None),
    "late bursts": ("late", 30, None),
    "bursts that lose their head": ("late", 30, 5e-4),
    "deep fade": ("fade", 30, -40),
    "shallow fade": ("fade", 30, -15),
    "interference": ("interference", 30, 10),
    "pulses of interference": ("pulses", 30, 10),
    "clipping": ("gain", 30, 30),
    "NaN samples": ("nan", 30, None),
    "lost headers": ("header", 30, None),
    "lost reports or announcements": ("control", 30, None),
    "clock jumps forward": ("time_jump", 0, 1.0037),
    "clock jumps back": ("time_jump", 0, -500.0),
    "restart": ("restart", 10.3, None),
    "solver raises": ("solver", 30, True),
    "solver gives NaN": ("solver", 30, False),
}


class LoggedSource(twrelay.Source):
    """`log` gets the items read, whether the stream advanced, and the bits a cell that arrived."""

    def __init__(self, log, *arguments, **options):
        super().__init__(*arguments, **options)
        self._log, self._answer = log, self.endpoint.answer
        if hasattr(self.traffic, "counters"):  # a test pattern has none
            self.endpoint.answer = self._logged_answer

    def _logged_answer(self, received, estimates):
        before = self.traffic.counters
        answer = self._answer(received, estimates)
        after, header, bits = self.traffic.counters, received.partner, 0.0
        if packets := after.packets_received - before.packets_received:
            mac = self.settings.wire.unpack_mac(header.mac)
            bits = header.streams * header.bits_per_symbol * Fraction(mac.rate)
            bits = float(bits * packets / mac.packets)
        self._log.append(
            (received.tx_context.read, after.bytes_delivered > before.bytes_delivered, bits)
        )
        return answer


@dataclass(frozen=True)
class Recovery:
    """Frames from the end of a fault, in the slower direction."""

    bytes_flow: float  # until bytes are delivered in order
    full_rate: float  # until the start of the first window at the full rate

    @property
    def last(self):
        return max(self.bytes_flow, self.full_rate)


class BadDay(gr.top_block):
    def __init__(self, settings=None, method="direct", sources=({}, {}), seed=0, **air):
        super().__init__("bad day")
        self.settings = settings or twrelay.OfdmSettings()
        self.allowed = allowed_outage(self.settings)
        air = {"starts": (0.013, 0.004, 0.0), "epochs": (1e4, 1.8e9, 1e5)} | air
        self.air = twrelay.Air(self.settings, seed=seed, **air)
        self.power = PeakPower(self.settings)
        self._method, self._source_options, self._seed = method, sources, seed
        self._logs, self._gaps = ([], []), ([], [], [])
        self.ends, self.relays = ([], []), []  # every life
        self.nodes = [self._new_node(index) for index in range(3)]

    def _new_node(self, index):
        if index == 2:
            self.relays.append(twrelay.relay_node(self.settings, self._method, meter=self.power))
            return self.relays[-1]
        session = 100 * self._seed + 10 * len(self.ends[index]) + index
        options = {"meter": self.power, "session": session, "seed": session}
        options |= self._source_options[index]
        self.ends[index].append(
            LoggedSource(self._logs[index], self.settings, index + 1, **options)
        )
        return twrelay.source_node(self.ends[index][-1])

    def seconds(self, frame):
        return frame * self.settings.frame_seconds / (1 + self.air.clock_errors[2])

    def strike(self, node, kind, frame, frames=0.0, value=None):
        """A fault of `Air.schedule`, or one of the other kinds in FAULTS."""
        index, at, length = NODES.index(node), self.seconds(frame), self.seconds(frames)
        parts, symbols = self.settings.format, self.settings.frame_symbols
        if kind in ("header", "control"):
            part = getattr(parts, f"{'down' if index == 2 else 'up'}link_{kind}")
            offset = (parts.downlink if index == 2 else parts.uplink).start
            for each in range(frames):
                start = frame + each + (offset + part.start) / symbols
                self.strike(node, "mute", start, (part.stop - part.start) / symbols)
        elif kind == "pulses":  # on the payload, where the sounding does not see them
            for each in range(frames):
                self.strike(
                    node, "interference", frame + each + 0.3 + 0.5 * (index < 2), 0.01, value
                )
        elif kind == "solver":
            self._break_solver(frame, frame + frames, finite=value)
        elif kind == "restart":
            item = (at - self.air.starts[index] - sum(gap for _, gap in self._gaps[index])) - 1e-3
            lives = self.nodes[index], self._new_node(index)
            self.nodes[index] = Restarting(*lives, item * self.settings.sample_rate)
            self.strike(node, "overflow", frame, frames)
            self.strike(node, "mute", frame, frames)
        else:
            at += self.seconds(0.37) * (kind == "time_jump")  # off the slot grid
            self.air.schedule(node, at, kind, length, value)
            if kind == "overflow":
                self._gaps[index].append((at, length))

    def _break_solver(self, start, end, finite):
        planner = self.relays[0].controller.planner
        plan = planner.plan

        def failing(frame, *csi):
            if not start <= frame < end:
                return plan(frame, *csi)
            if finite:
                raise ArithmeticError("on purpose")
            good = plan(frame, *csi)
            return replace(good, relay=np.nan * good.relay)

        planner.plan = failing

    def live_through(self, frames, until=lambda: False):
        self.paths = connect_to_air(self, self.air, self.nodes)
        # The air runs ahead of the nodes by up to their pipeline.
        end = self.seconds(frames + self.settings.lead + 2)
        twrelay.run(self, until=lambda: self.air.now > end or until())
        return self

    def history(self, source):
        """For each frame, whether the source's stream advanced, and the bits a cell that came."""
        read, moved, arrived = np.array(self._logs[source][:], float).reshape(-1, 3).T
        times = self.air.starts[source] + read / self.settings.sample_rate
        for at, gap in sorted(self._gaps[source]):
            times += gap * (times > at)
        frames = (times / self.seconds(1) - 0.5).clip(min=0).astype(int)
        return np.bincount(frames, moved)[:-1] > 0, np.bincount(frames, arrived)[:-1]

    def recovery(self, end, calm):
        """`calm` is the same day without the fault. What has not happened yet is infinite."""
        # Before this, what arrives may have been on its way since before the fault ended.
        first = math.ceil(end) + self.settings.delay + self.settings.lead
        flows, rates = [], []
        for source in range(2):
            advanced, bits = self.history(source)
            flows.append(min(np.flatnonzero(advanced[first:]), default=np.inf))
            rate, usual = (_windows(each[first:]) for each in (bits, calm.history(source)[1]))
            full = [
                ours >= FULL_RATE * theirs > 0 for ours, theirs in zip(rate, usual, strict=False)
            ]
            rates.append(min(np.flatnonzero(full), default=np.inf))
        return Recovery(*(float(max(each) + first - end) for each in (flows, rates)))

    def assert_unharmed(self):
        assert not any(end.traffic.counters.bytes_wrong for ends in self.ends for end in ends)
        self.assert_within_limits()

    def assert_within_limits(self):
        assert max(self.power.peaks) < MOST_POWER
        for node in NODES:
            counters = self.air.counters(node)
            assert (counters.breaches, counters.non_finite) == (0, 0)


def _windows(bits):
    sums = np.r_[0, np.cumsum(bits)]
    return sums[WINDOW:] - sums[:-WINDOW]


@cache
def calm_day(seed):
    longest = max(frames for _, frames, _ in FAULTS.values())
    day = BadDay(seed=seed, doppler=DOPPLER)
    return day.live_through(START + longest + day.allowed + WINDOW)


def suffer(fault, node, seed=0):
    """Runs until the link has recovered from one of FAULTS, or should have."""
    kind, frames, value = FAULTS[fault]
    day, calm, end = BadDay(seed=seed, doppler=DOPPLER), calm_day(seed), START + frames
    day.strike(node, kind, START, frames, value)
    day.live_through(end + day.allowed + WINDOW, lambda: day.recovery(end, calm).last < np.inf)
    return day, day.recovery(end, calm)


def forge_messages(monkeypatch, chosen, protocol):
    """Changes what is sent before it gets its CRC, while `chosen(kind)` gives a chance above 0.

    The kinds are "beacon", "header", "control" and "packet". Returns the forgeries of each.
    """
    counts, write = Counter(), control_code.write
    headers, codec_type = {1: (headers1, BurstCodec), 2: (headers2, LdpcBurstCodec)}[protocol]
    encode = codec_type.encode
    kinds = dict.fromkeys((headers.UPLINK_BYTES, headers.DOWNLINK_BYTES), "header")
    kinds[BEACON_BYTES] = "beacon"

    def forged(kind, data, salt):
        rng = np.random.default_rng([salt, zlib.crc32(data)])
        if rng.random() >= chosen(kind):
            return data
        counts[kind] += 1
        return mutated(data, rng)

    def forging_write(cells, comb, data, bits, salt):
        write(cells, comb, forged(kinds.get(len(data), "control"), data, salt), bits, salt)

    def forging_encode(codec, packets, salt):
        if protocol == 2 or codec.blocks > 1:  # control messages are single convolutional blocks
            packets = [forged("packet", bytes(packet), salt) for packet in packets]
        return encode(codec, packets, salt)

    monkeypatch.setattr(control_code, "write", forging_write)
    monkeypatch.setattr(codec_type, "encode", forging_encode)
    return counts


def mutated(data, rng):
    """A few bytes changed, mostly among the fields at the start; or now and then all."""
    changed = np.frombuffer(data, np.uint8).copy()
    if rng.random() < 0.1:
        return rng.bytes(len(data))
    for _ in range(rng.integers(1, 4)):
        place = rng.integers(min(len(data), rng.choice([12, 40, len(data)])))
        changed[place] = rng.choice([0, 0x7F, 0x80, 0xFF, rng.integers(256)])
    return changed.tobytes()
