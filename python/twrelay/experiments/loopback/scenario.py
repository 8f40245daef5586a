"""What a loopback run is asked to do, whatever its physical layer."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...common.outputs import refuse_overlap
from ...common.user_code import file_of
from ...files.channels import ChannelFile, load_channels
from ...protocol.source import DEFAULT_MCS
from ...protocol.transport.file_source import check_sendable

DEFAULT_FRAMES = 100
OUTPUT_NAMES = ("at_source1.bin", "at_source2.bin")


@dataclass(frozen=True)
class Scenario:
    """The flags of `twrelay loopback`; None stands for the default."""

    antennas: tuple[int, int] | None = None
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
    channel: Path | None = None
    normalize: bool = False
    hold: int | None = None
    delay: int | None = None
    gain2: float = 0.0
    loss: float = 0.0
    reciprocal: bool = False
    radio: Any = "typical"  # a name or a Radio; this and the next four are for OFDM
    mcs: str = DEFAULT_MCS
    doppler: float = 0.0
    one_way: bool = False
    numerology: dict[str, Any] = field(default_factory=dict)  # arguments of OfdmSettings
    send: tuple[Path | None, Path | None] = (None, None)
    out: Path | None = None
    estimator: Any = None

    def load_channel(self) -> ChannelFile | None:
        if self.normalize and not self.channel:
            raise ValueError("normalize is for a channel file, and none is given")
        return load_channels(self.channel, self.normalize) if self.channel else None

    def link_antennas(self, file: ChannelFile | None) -> tuple[int, int]:
        return self.antennas or (file.channels.antennas if file else (2, 2))

    def least_frames(self) -> int:
        """With files to send, the run also lasts until they are across."""
        if self.frames is None:
            return 1 if any(self.send) else DEFAULT_FRAMES
        if self.frames < 1:
            raise ValueError(f"frames must be at least 1, not {self.frames}")
        return self.frames

    def prepare_outputs(self) -> list[Path | None]:
        """Checks the files to send; returns where each source writes its partner's."""
        sent = [path for path in self.send if path]
        for path in sent:
            check_sendable(path)
        if not self.out:
            return [None, None]
        if not sent:
            raise ValueError("--out is for received files: give --send1 or --send2 too")
        outputs = [
            self.out / name if partners else None
            for name, partners in zip(OUTPUT_NAMES, self.send[::-1], strict=True)
        ]
        inputs = [("sent", path) for path in sent]
        refuse_overlap(
            [
                *inputs,
                ("read as channels", self.channel),
                file_of("a method", self.method),
                file_of("an estimator", self.estimator),
            ],
            [("a received file", output) for output in outputs],
        )
        if self.out.exists() and not self.out.is_dir():
            raise ValueError(f"{self.out} is not a folder")
        self.out.mkdir(parents=True, exist_ok=True)
        return outputs
