"""What a loopback run measured, beside what perfect CSI would give."""

from array import array
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfc

from ...precoding.link import Link
from ...precoding.methods import design
from ...precoding.result import receive
from .meter import Measurement

_NAMES = ("optimum_mse", "optimum_ber", "none_mse", "none_ber")
_REMEMBERED = 256  # links


def gaussian_rate(link: Link, streams: tuple[int, int]) -> float:
    """Bits a cell for `direct`: −log₂ det E, of both directions, over two slots."""
    best = design(link, "direct", streams)
    errors = (receive(link, 1, best.a2, best.ar)[1], receive(link, 2, best.a1, best.ar)[1])
    return -sum(float(np.linalg.slogdet(error)[1].mean()) for error in errors) / np.log(4)


def qpsk_ber(stream_mse: NDArray[np.float64]) -> float:
    """Q(√SINR) on average, taking what the other streams leave as Gaussian."""
    sinr = np.maximum(1 / stream_mse - 1, 0)
    return float(np.mean(erfc(np.sqrt(sinr / 2)) / 2))


class Predictions:
    """Total-MSE and QPSK BER with perfect CSI, frame by frame, for `direct` and for `none`."""

    def __init__(
        self,
        streams_at: Callable[[int], tuple[int, int]],
        link_key: Callable[[int], Hashable],
        link_at: Callable[[int], Link],
    ) -> None:
        self._streams_at = streams_at
        self._link_key = link_key  # frames with equal keys have the same link
        self._link_at = link_at
        self._known: dict[Hashable, list[float]] = {}
        self._rows = array("d")

    def extend_to(self, frames: int) -> None:
        """Called while the run goes on, so that little is left to do when it is interrupted."""
        for frame in range(len(self._rows) // len(_NAMES), frames):
            key = self._link_key(frame), self._streams_at(frame)
            if key not in self._known:
                if len(self._known) >= _REMEMBERED:
                    self._known.clear()
                self._known[key] = self._predict(self._link_at(frame), key[1])
            self._rows.extend(self._known[key])

    def _predict(self, link: Link, streams: tuple[int, int]) -> list[float]:
        row = []
        for method in ("direct", "none"):
            result = design(link, method, streams)
            stream_mse = np.concatenate([result.mse1, result.mse2], axis=-1)
            row += [float(result.total_mse.mean()), qpsk_ber(stream_mse)]
        return row

    def report(self, frames: int) -> dict[str, Any]:
        self.extend_to(frames)
        table = np.reshape(self._rows[: frames * len(_NAMES)], (frames, len(_NAMES)))
        means = table.mean(axis=0).tolist() if frames else [None] * len(_NAMES)
        settled = table[frames // 2 :].mean(axis=0).tolist() if frames else means
        return {
            **dict(zip(_NAMES, means, strict=True)),
            "settled_optimum_mse": settled[_NAMES.index("optimum_mse")],
            "settled_none_mse": settled[_NAMES.index("none_mse")],
            "frame_optimum": table[:, 0].tolist(),
        }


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
