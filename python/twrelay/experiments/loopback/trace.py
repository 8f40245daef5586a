"""Keeps each frame's channels, matrices and SINR for `--trace`: docs/reference/file-formats.md."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.antennas import by_node
from ...precoding.link import Link
from ...protocol.frame.payload import Decoded, Payload
from ...protocol.frame.records import Forwarding
from ...protocol.frame.settings import LinkSettings
from .held_out import HeldOutMeter
from .scenario import Scenario

VERSION = 1
MAX_BYTES = 1 << 30
_CHANNELS = ("h1", "h2", "g1", "g2")
_BEFORE_LOCK = 1000  # frames, which do not count


class TracingMeter(HeldOutMeter):
    """Raises ValueError if so many `frames` would not fit. A longer run is traced to `limit`."""

    def __init__(self, settings: LinkSettings, frames: int) -> None:
        super().__init__(settings)
        (n1, n2, m), k, d = by_node(settings.antennas), settings.subcarriers, settings.most_streams
        channels = dict(zip(_CHANNELS, ((m, n1), (m, n2), (n1, m), (n2, m)), strict=True))
        matrices = channels | {f"{name}_est": shape for name, shape in channels.items()}
        matrices |= {"a1": (n1, d), "a2": (n2, d), "ar": (m, m)}
        # What stands for a frame that lacks the entry.
        self._blank: dict[str, NDArray[Any]] = {
            **{
                name: np.full((k, *shape), np.nan, np.complex64) for name, shape in matrices.items()
            },
            **{name: np.full((d, k), np.nan, np.float32) for name in ("sinr1", "sinr2")},
            **{name: np.full(3, np.nan) for name in ("noise", "noise_est")},
            **{name: np.array(0) for name in ("streams1", "streams2")},
            **{name: np.array("", "U64") for name in ("mcs1", "mcs2", "method")},
        }
        self.limit = MAX_BYTES // sum(each.nbytes for each in self._blank.values())
        if frames > self.limit:
            raise ValueError(f"a trace holds 1 GiB, which is {self.limit} frames of this link")
        self._frames: dict[int, dict[str, Any]] = {}

    def _keep(self, frame: int, **entries: Any) -> None:
        if frame < self.limit + _BEFORE_LOCK:
            typed = {
                name: np.array(each, self._blank[name].dtype) for name, each in entries.items()
            }
            self._frames.setdefault(frame, {}).update(typed)

    def applied(self, frame: int, forwarding: Callable[[], Forwarding]) -> None:
        method, (a1, a2), ar, channels, noise = forwarding()
        self._keep(frame, a1=a1, a2=a2, ar=ar, method=method)
        if channels:
            named = zip(_CHANNELS, channels, strict=True)
            self._keep(frame, noise_est=noise, **{f"{k}_est": v for k, v in named})

    def sent(self, source: int, frame: int, payload: Payload) -> None:
        super().sent(source, frame, payload)
        used = {"mcs": payload.mcs or "", "streams": payload.header.streams}
        self._keep(frame, **{f"{name}{source + 1}": value for name, value in used.items()})

    def compared(self, source: int, frame: int, decoded: Decoded, sent: Payload) -> None:
        super().compared(source, frame, decoded, sent)
        if decoded.estimate:
            name = f"sinr{source + 1}"
            sinr = self._blank[name].copy()
            subcarriers = np.nonzero(~decoded.estimate.inputs[2].known)[1]
            sinr[: len(decoded.sinr), subcarriers] = decoded.sinr
            self._keep(frame, **{name: sinr})

    def arrays(self, frames: range, true_link: Callable[[int], Link]) -> dict[str, NDArray[Any]]:
        frames = frames[: self.limit]
        trace = {name: np.repeat(each[None], len(frames), 0) for name, each in self._blank.items()}
        for row, frame in enumerate(frames):
            link = true_link(frame)
            truth = {name: getattr(link, name) for name in _CHANNELS} | {"noise": link.noise[0]}
            for name, value in (self._frames.get(frame, {}) | truth).items():
                trace[name][row] = value
        return trace | {"frame": np.array(frames, int), "trace_version": np.array(VERSION)}


def meter_for(scenario: Scenario, settings: LinkSettings) -> HeldOutMeter:
    if scenario.trace:
        return TracingMeter(settings, scenario.least_frames())
    return HeldOutMeter(settings)
