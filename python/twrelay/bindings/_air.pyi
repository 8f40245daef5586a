"""The emulated air and its blocks. Times are in nominal samples of air time."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

BLOCK_SIZE: int
DEVICE_VERSION: int

def limit_simd(bits: int) -> int:
    """As in `_dsp`, for this module's kernels."""

class FaultKind:
    __members__: ClassVar[dict[str, FaultKind]]

class Air:
    def __init__(self, plan: dict[str, Any]) -> None:
        """`plan` has the fields of air/plan.h, with a dict for each struct. It is not checked."""
    def schedule(
        self, node: int, kind: FaultKind, at: float, length: float, value: float, frequency: float
    ) -> None: ...
    def set_gain(
        self, node: int, transmit: bool, decibels: float, seconds: int, fraction: float
    ) -> None: ...
    def scale_noise(self, factor: float) -> None: ...
    def now(self) -> float: ...
    def air_time(self, node: int, seconds: int, fraction: float) -> float: ...
    def counters(self, node: int) -> dict[str, int]: ...
    def taps(self, link: int, time: float) -> NDArray[np.complex64]:
        """Of H1, H2, G1 or G2, flattened from (rx, tx, tap)."""

class PacedAir:
    def __init__(self, air: Air, speed: float, turnaround: float) -> None:
        """Starts a clock on a copy of `air`'s plan, and stops it when it is freed."""
    def attach(self, node: int, file: int, recv_frames: int, send_frames: int) -> None: ...
    def detach(self, node: int) -> None: ...
    def host_faults(self, node: int) -> int: ...
    def set_speed(self, speed: float) -> None: ...
    def now(self) -> float: ...
    def counters(self, node: int) -> dict[str, int]: ...

class Source(gr.sync_block):
    def __init__(
        self, name: str, air: Air, node: int, on_failure: Callable[[Any, str], None]
    ) -> None: ...

class Sink(gr.sync_block):
    def __init__(
        self, name: str, air: Air, node: int, on_failure: Callable[[Any, str], None]
    ) -> None: ...
