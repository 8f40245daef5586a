"""What the settings that a user leaves out become."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    fft_size: int
    prefix: int
    wide: bool  # it uses all the subcarriers that the protocol allows
    frame_seconds: float


_NONE = Preset(fft_size=64, prefix=16, wide=False, frame_seconds=0.02)
PRESETS = {
    # A longer symbol saves more prefix, but then the pilots and headers take as much more.
    "throughput": Preset(fft_size=128, prefix=16, wide=True, frame_seconds=0.02),
}


def find_preset(name: str | None) -> Preset:
    if name is None:
        return _NONE
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(f"preset must be {' or '.join(PRESETS)}, or left out, not {name!r}")
    return PRESETS[name]
