"""What a loopback run is asked to do, whatever its physical layer."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...channels.fading import Fading
from ...common.antennas import Antennas
from ...common.checks import whole_number
from ...common.outputs import refuse_overlap
from ...common.user_code import file_of
from ...emulator.flat_channel import MAX_FRAMES
from ...emulator.levels import Decibels
from ...files.channels import ChannelFile, load_channels
from ...protocol.source import DEFAULT_MCS
from ...protocol.transport.file_source import check_sendable

DEFAULT_FRAMES = 100
OUTPUT_NAMES = ("at_source1.bin", "at_source2.bin")


@dataclass(frozen=True)
class Scenario:
    """The flags of `twrelay loopback`; None stands for the default."""

    antennas: Antennas | None = None
    streams: int | tuple[int, int] | None = None
    subcarriers: int | None = None
    method: Any = "direct"
    options: dict[str, Any] = field(
        default_factory=dict
    )  # of `design`, with `balance` and `fallback`
    receiver: str = "mmse"
    snr: float = 20.0
    seed: int = 0
    frames: int | None = None
    channel: Path | ChannelFile | None = None
    normalize: bool = False
    hold: int | None = None
    delay: int | None = None
    gain2: float = 0.0
    loss: float = 0.0
    reciprocal: bool = False
    radio: Any = "typical"  # a name or a Radio; this and all up to `one_way` are for OFDM
    turnaround: float | None = None
    interference: float = 0.0
    path_loss: Decibels | None = None  # which takes the place of `snr`
    tx_gain: Decibels | None = None
    rx_gain: Decibels | None = None
    agc: bool = False
    lo_offset: float = 0.0
    mcs: str = DEFAULT_MCS
    one_way: bool = False
    doppler: float = 0.0
    k_factor: float = 0.0
    correlation: float = 0.0
    delay_spread: float | None = None
    numerology: dict[str, Any] = field(default_factory=dict)  # arguments of OfdmSettings
    send: tuple[Path | None, Path | None] = (None, None)
    out: Path | None = None
    estimator: Any = None
    predictor: Any = None
    trace: Path | bool = False

    @property
    def fading(self) -> Fading:
        return Fading(self.k_factor, self.correlation, self.delay_spread, self.doppler)

    def describe_channel(self) -> str:
        if isinstance(self.channel, Path):
            return f"channels from {self.channel.name}"
        return "channels from a file" if self.channel else str(self.fading)

    def load_channel(self) -> ChannelFile | None:
        if self.normalize and not self.channel:
            raise ValueError("normalize is for a channel file, and none is given")
        if isinstance(self.channel, ChannelFile):
            return self.channel.normalized() if self.normalize else self.channel
        return load_channels(self.channel, self.normalize) if self.channel else None

    def link_antennas(self, file: ChannelFile | None) -> Antennas:
        return self.antennas or (file.channels.antennas if file else (2, 2))

    def least_frames(self) -> int:
        """With files to send, the run also lasts until they are across."""
        if self.frames is None:
            return 1 if any(self.send) else DEFAULT_FRAMES
        return whole_number("frames", self.frames, 1, MAX_FRAMES)

    def prepare_outputs(self) -> list[Path | None]:
        """Checks the files to send; returns where each source writes its partner's."""
        sent = [path for path in self.send if path]
        for path in sent:
            check_sendable(path)
        trace = self.trace if isinstance(self.trace, Path) else None
        if trace and (
            trace.suffix != ".npz"
            or trace.is_dir()
            or not os.access(trace.parent, os.W_OK | os.X_OK)
        ):
            raise ValueError(
                f"--trace must be an .npz file in a folder that you may write to, not {trace}"
            )
        if self.out and not sent:
            raise ValueError("--out is for received files: give --send1 or --send2 too")
        outputs = [
            self.out / name if self.out and partners else None
            for name, partners in zip(OUTPUT_NAMES, self.send[::-1], strict=True)
        ]
        inputs = [("sent", path) for path in sent]
        refuse_overlap(
            [
                *inputs,
                ("read as channels", self.channel if isinstance(self.channel, Path) else None),
                file_of("a method", self.method),
                file_of("an estimator", self.estimator),
                file_of("a predictor", self.predictor),
            ],
            [*(("a received file", output) for output in outputs), ("--trace", trace)],
        )
        if self.out:
            if self.out.exists() and not self.out.is_dir():
                raise ValueError(f"{self.out} is not a folder")
            self.out.mkdir(parents=True, exist_ok=True)
        return outputs
