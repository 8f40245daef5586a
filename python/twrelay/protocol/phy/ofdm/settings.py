"""What all three nodes of an OFDM link agree on before they start."""

import inspect
import math
import zlib
from collections.abc import Sequence
from typing import Any

from ....common.antennas import check_antennas
from ....common.checks import real_number, whole_number
from ....common.linalg import Matrices
from ....common.notices import log
from ....precoding.methods import Streams
from ...estimation.delays import delays_for
from ...frame.records import ChannelEstimate
from ...frame.settings import LinkSettings
from ...frame.tx_context import TxContext, UplinkReply
from ...wire import control_code
from ...wire.beacon import Beacon, beacon_band
from ...wire.csi_quantiser import encode_report
from ...wire.fragments import fragment_count
from ...wire.parts import PHASE_PILOTS, SHORT_PAD
from ...wire.precoder_quantiser import PrecoderQuantiser
from ...wire.versions import DEFAULT_PROTOCOL, wire_format
from .presets import find_preset

MAX_FRAME_SYMBOLS = 8000
MAX_RELAY_ANTENNAS = 16  # as many as the beacon can name
MAX_ANTENNA_RMS = 0.2
# Of the phase, in rad² a symbol of 80 samples: enough for 10 Hz of linewidth. A narrower filter
# gains next to nothing.
_PHASE_NOISE = 4e-3
_LEAST_PAYLOAD_SYMBOLS = 32  # of both bursts together
MAX_PAD = 50_000


class OfdmSettings(LinkSettings):
    """What all three nodes of an OFDM link, on real or emulated radios, agree on.

    Args:
        antennas: (N, M), at each source and at the relay, or (N1, M, N2).
        streams: the most that a source sends, d or (d1, d2); min(N, M) by default.
        sample_rate: in samples a second.
        carrier: in Hz. It tells how far the sample clock is off when the carrier is.
        fft_size: a multiple of 32; 64 by default.
        prefix: in samples; 16 by default.
        frame_symbols: OFDM symbols in a frame; by default 20 ms of them, up to 2,000.
        turnaround: the seconds that the slowest host needs from receiving to transmitting.
        delay: frames until the relay forwards; by default the fewest that cover the turnaround.
        level: the RMS of each antenna's samples when a node spreads its power τ evenly.
        pad: sets both `head_pad` and `tail_pad`.
        one_way: the four-slot baseline: the sources take turns, a frame each.
        protocol: the version of what goes on the air, 2 or 1.
        preset: fills the settings that are not given: "throughput" for the most goodput, or
            "agile" for low latency and moving channels.
        subcarriers: those in use: an even number, from 13/16 of the FFT (the default) to 7/8.
        head_pad: zeros ahead of a burst, in which the transmitter comes up; 40 µs of them.
        tail_pad: zeros after it, which the radio may cut off; 96. In protocol 1 both are 16.
    """

    design_interval = 3
    smooth_noise = varying = True
    payload_lag = 0.25
    phase_pilots = PHASE_PILOTS

    def __init__(
        self,
        antennas: Sequence[int] = (2, 2),
        streams: Streams = None,
        *,
        sample_rate: float = 2e6,
        carrier: float = 2.4e9,
        fft_size: int | None = None,
        prefix: int | None = None,
        frame_symbols: int | None = None,
        turnaround: float = 0.05,
        delay: int | None = None,
        level: float = 0.15,
        pad: int | None = None,
        one_way: bool = False,
        protocol: int = DEFAULT_PROTOCOL,
        preset: str | None = None,
        subcarriers: int | None = None,
        head_pad: int | None = None,
        tail_pad: int | None = None,
    ) -> None:
        self.wire = wire = wire_format(protocol)
        self.protocol, self.preset, usual = wire.version, preset, find_preset(preset)
        fft_size = usual.fft_size if fft_size is None else fft_size
        prefix = usual.prefix if prefix is None else prefix
        self.sample_rate = real_number("sample_rate", sample_rate, 1e4, 2.5e8)
        self.carrier = real_number("carrier", carrier, 1e6, 1e11)
        self.fft_size = whole_number("fft_size", fft_size, 32, 1024)
        if self.fft_size % 32:
            raise ValueError(f"fft_size must be a multiple of 32, not {fft_size}")
        self.prefix = whole_number("prefix", prefix, 8, self.fft_size // 2)
        self.turnaround = real_number("turnaround", turnaround, 0, 10)
        self.level = real_number("level", level, 1e-3, MAX_ANTENNA_RMS)
        super().__init__(
            check_antennas(antennas, MAX_RELAY_ANTENNAS),
            streams,
            self._band(subcarriers, usual.wide),
            power=(1, 1, 1),
            delay=0,
            latency=1,
            reciprocal=False,
        )
        self.one_way = bool(one_way)
        if one_way and not all(self.streams):
            raise ValueError("one_way takes turns, so both sources need a stream")

        self.symbol_samples = self.fft_size + self.prefix
        self.pilot_symbols = wire.pilot_symbols(self.most_streams)
        self.phase_noise = _PHASE_NOISE * self.symbol_samples / 80
        self.reports_forecasts = wire.reports_forecasts
        self.mcs_table = wire.mcs_table
        overhead = self._choose_pads(pad, head_pad, tail_pad, frame_symbols)
        least_symbols = overhead + _LEAST_PAYLOAD_SYMBOLS
        if frame_symbols is None:
            frame_symbols = usual.frame_symbols(self.symbol_samples / self.sample_rate, overhead)
            if usual.brief and frame_symbols < least_symbols:
                log.warning(
                    f"at this sample rate, {preset} frames take "
                    f"{1e3 * least_symbols * self.symbol_samples / self.sample_rate:.3g} ms, since "
                    f"a frame needs {least_symbols} symbols"
                )
            frame_symbols = min(max(frame_symbols, least_symbols), MAX_FRAME_SYMBOLS)
        self.frame_symbols: int = whole_number(
            "frame_symbols", frame_symbols, least_symbols, MAX_FRAME_SYMBOLS
        )
        self.payload_symbols = (self.frame_symbols - overhead) // 2
        self.format = wire.geometry(self, self.payload_symbols)
        self.spare_symbols = self.format.spare
        self.precoder_code = PrecoderQuantiser(self)
        self.frame_samples = self.frame_symbols * self.symbol_samples
        self.frame_seconds = self.frame_samples / self.sample_rate

        least = max(math.ceil(self.turnaround / self.frame_seconds - 1e-9), 1)
        if least > 1000:
            raise ValueError(
                f"a turnaround of {self.turnaround:g} s is {least} frames, and the limit is 1000: "
                "use longer frames"
            )
        name = f"delay, for a turnaround of {self.turnaround:g} s,"
        self.delay = whole_number(name, least if delay is None else delay, least, 1000)
        self.lead = self.delay + 1
        self._check_size(self.frame_symbols // 2)
        shared = (self.antennas, self.streams, round(self.sample_rate), self.fft_size, self.prefix)
        band = [self.subcarriers] if self.subcarriers != beacon_band(self.fft_size) else []
        pads = self.head_pad if self.head_pad == self.tail_pad else (self.head_pad, self.tail_pad)
        self.digest: int = zlib.crc32(
            repr((*shared, self.frame_symbols, self.delay, pads, self.one_way, *band)).encode()
        )
        n, m = self.antennas[:2]  # the digest tells of another N2
        self.beacon = Beacon(
            wire.version,
            n - 1,
            m - 1,
            *self.streams,
            self.frame_symbols,
            self.one_way,
            self.delay,
            self.digest,
        )

    def _choose_pads(
        self, both: int | None, head: int | None, tail: int | None, frame_symbols: int | None
    ) -> int:
        """Returns the symbols of a frame's overhead."""

        def take(usual_head: int, usual_tail: int) -> int:
            self.head_pad = whole_number(
                "head_pad", usual_head if head is None else head, 0, MAX_PAD
            )
            self.tail_pad = whole_number(
                "tail_pad", usual_tail if tail is None else tail, 0, MAX_PAD
            )
            return self.wire.geometry(self, 0).symbols

        if both is not None:
            return take(whole_number("pad", both, 0, MAX_PAD), both)
        overhead = take(*self.wire.usual_pads(self.sample_rate))
        if frame_symbols is None:
            return overhead
        room = whole_number("frame_symbols", frame_symbols, 0, MAX_FRAME_SYMBOLS)
        room -= _LEAST_PAYLOAD_SYMBOLS
        if overhead > room and (overhead := take(SHORT_PAD, SHORT_PAD)) <= room:
            log.warning(
                f"a frame of {frame_symbols} symbols has no room for the pads that a B210 needs, "
                f"so they are {self.head_pad} and {self.tail_pad} samples"
            )
        return overhead

    @property
    def pad(self) -> int:
        """`head_pad`, under the name that older flowgraphs use."""
        return self.head_pad

    def _band(self, subcarriers: int | None, wide: bool) -> int:
        least, most = beacon_band(self.fft_size), self.wire.widest_band(self.fft_size)
        if subcarriers is None:
            return most if wide else least
        name = f"subcarriers, for protocol {self.protocol} and an FFT of {self.fft_size},"
        if whole_number(name, subcarriers, least, most) % 2:
            raise ValueError(f"subcarriers must be even, not {subcarriers}")
        return subcarriers

    def align(self, held: Matrices, measured: Matrices) -> Matrices:
        return delays_for(self.fft_size, self.prefix, self.subcarriers).align(held, measured)

    def control_room(self, part: slice, bits: int) -> int:
        """The bytes of one source's control payload in this part of a burst, at `bits` a symbol."""
        return control_code.codec(bits, part.stop - part.start, self.subcarriers // 2).capacity

    def report_frames(self, channel: ChannelEstimate, context: TxContext | None) -> int:
        reply = context.reply if context else None
        bits = reply.offered_bits if isinstance(reply, UplinkReply) else 0
        room = self.control_room(self.format.uplink_control, bits or control_code.ROBUST_BITS)
        return fragment_count(len(encode_report(channel, self, room)), room)

    def _details(self) -> str:
        return (
            f"{self.sample_rate / 1e6:g} MS/s at {self.carrier / 1e9:g} GHz, FFT {self.fft_size}, "
            f"protocol {self.protocol}, "
            f"{1e3 * self.frame_seconds:.3g} ms frames{', one way' if self.one_way else ''}"
        )

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments that make these settings again."""
        found = {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}
        # What `pad` says is left to it, so that a caller can replace it.
        return found | {name: None for name in ("head_pad", "tail_pad") if found[name] == self.pad}

    @property
    def payload_share(self) -> float:
        """A lean frame's payload cells, over used subcarriers × air samples / FFT size."""
        return 2 * self.lean_cells / (self.subcarriers * self.frame_samples / self.fft_size)
