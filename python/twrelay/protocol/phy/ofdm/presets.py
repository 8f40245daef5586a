"""What the settings that a user leaves out become."""

import math
from dataclasses import dataclass

_LONGEST_USUAL_FRAME = 2000  # symbols; the overhead has all but gone by then


@dataclass(frozen=True)
class Preset:
    fft_size: int
    prefix: int
    wide: bool  # it uses all the subcarriers that the protocol allows
    frame_seconds: float
    brief: bool = False  # a frame is just over that time, however little payload that leaves

    def frame_symbols(self, symbol_seconds: float, overhead: int) -> int:
        """`overhead` is the symbols of a full frame that are not payload."""
        fitting = math.floor(self.frame_seconds / symbol_seconds + 1e-6)
        if self.brief:
            return fitting + 1
        return max(min(fitting, _LONGEST_USUAL_FRAME), 2 * overhead)


_NONE = Preset(fft_size=64, prefix=16, wide=False, frame_seconds=0.02)
PRESETS = {
    # A longer symbol saves more prefix, but then the pilots and headers take as much more.
    "throughput": Preset(fft_size=128, prefix=16, wide=True, frame_seconds=0.02),
    # A host that turns round in 5 ms then forwards in the next frame.
    "agile": Preset(fft_size=64, prefix=16, wide=True, frame_seconds=0.005, brief=True),
}


def find_preset(name: str | None) -> Preset:
    if name is None:
        return _NONE
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(f"preset must be {' or '.join(PRESETS)}, or left out, not {name!r}")
    return PRESETS[name]
