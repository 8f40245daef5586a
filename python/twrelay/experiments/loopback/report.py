"""What a loopback run measured, beside what perfect CSI would give."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfc

from ...precoding.link import Link
from ...precoding.methods import design
from .meter import Measurement


def qpsk_ber(stream_mse: NDArray[np.float64]) -> float:
    """Q(√SINR) on average, taking what the other streams leave as Gaussian."""
    sinr = np.maximum(1 / stream_mse - 1, 0)
    return float(np.mean(erfc(np.sqrt(sinr / 2)) / 2))


class Predictions:
    """Total-MSE and QPSK BER with perfect CSI, frame by frame, for `direct` and for `none`."""

    def __init__(
        self,
        streams: tuple[int, int],
        link_key: Callable[[int], Hashable],
        link_at: Callable[[int], Link],
    ) -> None:
        self._streams = streams
        self._link_key = link_key  # frames with equal keys have the same link
        self._link_at = link_at
        self._known: dict[Hashable, list[float]] = {}
        self._rows: list[list[float]] = []

    def extend_to(self, frames: int) -> None:
        """Called while the run goes on, so that little is left to do when it is interrupted."""
        for frame in range(len(self._rows), frames):
            key = self._link_key(frame)
            if key not in self._known:
                self._known[key] = self._predict(self._link_at(frame))
            self._rows.append(self._known[key])

    def _predict(self, link: Link) -> list[float]:
        row = []
        for method in ("direct", "none"):
            result = design(link, method, self._streams)
            stream_mse = np.concatenate([result.mse1, result.mse2], axis=-1)
            row += [float(result.total_mse.mean()), qpsk_ber(stream_mse)]
        return row

    def report(self, frames: int) -> dict[str, Any]:
        self.extend_to(frames)
        table = np.reshape(self._rows[:frames], (frames, 4))
        names = ("optimum_mse", "optimum_ber", "none_mse", "none_ber")
        means = table.mean(axis=0).tolist() if frames else [None] * 4
        return {**dict(zip(names, means, strict=True)), "frame_optimum": table[:, 0].tolist()}


def measured_report(measured: Measurement) -> dict[str, Any]:
    return {
        "frames": measured.frames,
        "frames_lost": measured.frames_lost,
        "total_mse": measured.total_mse,
        "settled_mse": measured.settled_mse,
        "ber": measured.ber,
        "settled_ber": measured[measured.frames // 2 :].ber,
        "frame_mse": [None if np.isnan(mse) else mse for mse in measured.frame_mse.tolist()],
    }


def power_report(frame_power: list[list[float]], limits: tuple[float, ...]) -> dict[str, Any]:
    """Each node's mean and highest power in a frame, over its τ."""
    ratios = [
        np.divide(sent or [0.0], limit) for sent, limit in zip(frame_power, limits, strict=True)
    ]
    return {
        "power": [float(ratio.mean()) for ratio in ratios],
        "peak_power": [float(ratio.max()) for ratio in ratios],
    }
