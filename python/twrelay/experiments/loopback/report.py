"""What a loopback run measured, beside what perfect CSI would give."""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...precoding.link import Link
from ...precoding.methods import design
from .held_out import HeldOutMeter
from .meter import Measurement

_NAMES = ("optimum_mse", "optimum_ber", "none_mse", "none_ber")
_REMEMBERED = 256  # links
_LOSS_LOOKS = 4
CURVE_DB = (-2, 0, 1, 2, 4, 8, 16, 32)


def optimum_curve(link: Link, streams: tuple[int, int]) -> list[float]:
    """The mean Total-MSE of `direct`, with the noise raised by each of `CURVE_DB`."""
    noises = (link.noise * 10 ** (db / 10) for db in CURVE_DB)
    links = (Link(link.h1, link.h2, link.g1, link.g2, link.power, noise) for noise in noises)
    return [float(design(each, streams=streams).total_mse.mean()) for each in links]


def loss_on_curve(curve: ArrayLike, total_mse: float) -> float | None:
    """In dB; None if it is off the curve."""
    loss = np.interp(np.log(total_mse), np.log(curve), CURVE_DB, left=np.nan, right=np.nan)
    return None if np.isnan(loss) else float(loss)


def gaussian_rate(link: Link, streams: tuple[int, int]) -> float:
    """Bits a cell for `direct`: −log₂ det E, of both directions, over two slots."""
    return float(design(link, "direct", streams).sum_rate.mean())


def qpsk_ber(stream_mse: NDArray[np.float64]) -> float:
    """Q(√SINR) on average, taking what the other streams leave as Gaussian."""
    sinr = np.maximum(1 / stream_mse - 1, 0)
    # Not SciPy's erfc, whose import would be a tenth of a short run.
    return float(np.mean([math.erfc(x) for x in np.sqrt(sinr / 2).ravel().tolist()]) / 2)


class Predictions:
    """Total-MSE and QPSK BER with perfect CSI, frame by frame, for `direct` and for `none`."""

    def __init__(
        self,
        streams_at: Callable[[int], tuple[int, int]],
        link_key: Callable[[int], Hashable],
        link_at: Callable[[int], Link],
        through_radios: Callable[[Link], Link] = lambda link: link,
    ) -> None:
        # A design makes up for the phases of the radios' chains, but no precoding has to take them.
        self._through_radios = through_radios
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
        for result in (
            design(link, "direct", streams),
            design(self._through_radios(link), "none", streams),
        ):
            stream_mse = np.concatenate([result.mse1, result.mse2], axis=-1)
            row += [float(result.total_mse.mean()), qpsk_ber(stream_mse)]
        return row

    def loss_db(self, frames: range, ratio: float) -> float | None:
        """By how much the SNR must fall for these frames' optimum to rise by this ratio."""
        looks = frames[:: len(frames) // _LOSS_LOOKS + 1]
        keys = [(self._link_key(frame), self._streams_at(frame)) for frame in looks]
        curves = {
            key: optimum_curve(self._link_at(frame), key[1])
            for key, frame in dict(zip(keys, looks, strict=True)).items()
        }
        curve = np.mean([curves[key] for key in keys], axis=0)
        return loss_on_curve(curve, ratio * curve[CURVE_DB.index(0)])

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


def link_report(meter: HeldOutMeter, frames: range, predictions: Predictions) -> dict[str, Any]:
    """What was used in these frames, what it achieved, and what perfect CSI would have."""
    measured, half = meter.measurement(frames.stop)[frames.start :], len(frames) // 2
    predicted, methods = predictions.report(len(frames)), meter.method_share(frames)
    if not meter.is_all_qpsk(frames):
        predicted |= {"optimum_ber": None, "none_ber": None}
    streams = Counter("{}+{}".format(*meter.streams_in(frame)) for frame in frames)
    held_out = loss = None
    if ratio := meter.held_out_ratio(frames[half:]):
        held_out = float(
            np.nan_to_num(ratio * measured.frame_mse[half:], nan=measured.streams).mean()
        )
        loss = predictions.loss_db(
            range(half, len(frames)), held_out / predicted["settled_optimum_mse"]
        )
    return {
        "method_share": methods.shares(),
        "start_frames": methods.start_frames,
        "stream_share": {name: count / len(frames) for name, count in streams.most_common()},
        **_measured_report(measured),
        "held_out_ratio": ratio,
        "held_out_mse": held_out,
        "loss_db": loss,
        **predicted,
    }


def _measured_report(measured: Measurement) -> dict[str, Any]:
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
