"""Compares what each source decoded with what the other sent."""

import math
import threading
from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...protocol.coding.modulation import QPSK
from ...protocol.control.method_share import MethodShare
from ...protocol.frame.observer import Observer
from ...protocol.frame.payload import Decoded, Payload
from ...protocol.frame.settings import LinkSettings
from ...protocol.frame.stores import FrameStore
from ...protocol.phy.ofdm.settings import OfdmSettings

_LOST = (np.nan, 0.0, 0.0)


@dataclass(frozen=True, repr=False)
class Measurement:
    """What a `Meter` measured. Its arrays are (frames, 2), for each receiving source."""

    mse: NDArray[np.float64]  # NaN for a lost frame
    bit_errors: NDArray[np.float64]  # before error correction
    bits: NDArray[np.float64]  # that were compared
    streams: int  # of both sources

    def __repr__(self) -> str:
        mse = "-" if self.total_mse is None else f"{self.total_mse:.4g}"
        return f"<Measurement: {self.frames} frames, {self.frames_lost} lost, Total-MSE {mse}>"

    def __getitem__(self, frames: slice) -> "Measurement":
        return Measurement(
            self.mse[frames], self.bit_errors[frames], self.bits[frames], self.streams
        )

    @property
    def frames(self) -> int:
        """How many frames it covers."""
        return len(self.mse)

    @property
    def frame_mse(self) -> NDArray[np.float64]:
        """Each frame's Total-MSE."""
        return self.mse.sum(axis=1)

    @property
    def frames_lost(self) -> int:
        """How many frames were lost in either direction."""
        return int(np.isnan(self.frame_mse).sum())

    @property
    def total_mse(self) -> float | None:
        """The mean over the frames that arrived."""
        return float(np.nanmean(self.frame_mse)) if self.frames_lost < self.frames else None

    @property
    def settled_mse(self) -> float | None:
        """The mean over the second half, in which a lost frame counts as decoding zeros."""
        half = self.frame_mse[self.frames // 2 :]
        return float(np.nan_to_num(half, nan=self.streams).mean()) if self.frames else None

    @property
    def ber(self) -> float | None:
        """The bit error rate before error correction."""
        return float(self.bit_errors.sum() / self.bits.sum()) if self.bits.any() else None


class Meter(Observer):
    """Measures a loopback's true Total-MSE and BER, by comparing what is decoded and sent.

    Give the same one to both sources. It tells them nothing.
    """

    def __init__(self, settings: LinkSettings) -> None:
        self._streams, self._slots = settings.streams, settings.slots
        # One source's blocks can run a round trip ahead of the other's, and more over the air.
        capacity = 2 * (settings.round_trip + 4)
        self._sent: list[FrameStore[Payload]] = [FrameStore(capacity) for _ in range(2)]
        self._rows = (array("d"), array("d"))
        self._powers = (array("f"), array("f"), array("f"))
        self._csi_ages, self._methods, self._predicted = array("f"), array("f"), array("f")
        self._method_names: list[str] = []
        self._streams_sent, self._mcs_sent = ((array("f"), array("f")) for _ in range(2))
        self._mcs_table, self._mcs_names = settings.mcs_table, list(map(str, settings.mcs_table))
        self._counts_from_lock = isinstance(settings, OfdmSettings)
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"<Meter: {self.summary()}>"

    def transmitted(self, node: int, frame: int, power: float) -> None:
        _note(self._powers[node], frame, power)

    def forwarded(self, frame: int, method: str, csi_age: int | None) -> None:
        if method not in self._method_names:
            self._method_names.append(method)
        _note(self._methods, frame, self._method_names.index(method))
        _note(self._csi_ages, frame, math.nan if csi_age is None else csi_age)

    def forecast(self, frame: int, predicted: tuple[bool, ...]) -> None:
        _note(self._predicted, frame, sum(predicted) / len(predicted))

    def predicted_share(self, frames: range) -> float:
        shares = _noted(self._predicted, frames)
        return sum(shares) / max(len(shares), 1)

    def method_share(self, frames: range) -> MethodShare:
        """Each method's share of these frames, if the relay was given this meter too."""
        share, part = MethodShare(), slice(frames.start, frames.stop)
        for method, age in zip(self._methods[part], self._csi_ages[part], strict=False):
            if not math.isnan(method):
                share.add(self._method_names[int(method)], announced=not math.isnan(age))
        return share

    def powers(self, frames: range) -> list[list[float]]:
        return [_noted(each, frames) for each in self._powers]

    def csi_ages(self, frames: range) -> list[float]:
        return _noted(self._csi_ages, frames)

    def sent(self, source: int, frame: int, payload: Payload) -> None:
        """A source calls this for each uplink. `source` is 0 or 1."""
        self._sent[source].put(frame, payload)
        _note(self._streams_sent[source], frame, payload.header.streams)
        if payload.mcs and payload.header.streams:
            _note(self._mcs_sent[source], frame, self._mcs_names.index(payload.mcs))

    def streams_in(self, frame: int) -> tuple[int, int]:
        """What each source sent on; the most that it could, if it sent nothing."""
        most = self._slots[frame % len(self._slots)]
        sent = (_noted(each, range(frame, frame + 1)) for each in self._streams_sent)
        first, second = (int(found[0]) if found else d for found, d in zip(sent, most, strict=True))
        return (first, second) if first or second else most

    def is_all_qpsk(self, frames: range) -> bool:
        used = {index for each in self._mcs_sent for index in _noted(each, frames)}
        return all(self._mcs_table[int(index)].bits_per_symbol == QPSK for index in used)

    def rates(self, source: int, frames: range) -> dict[str, Any]:
        """The MCS and the number of streams that a source used most."""
        mcs = _commonest(_noted(self._mcs_sent[source], frames))
        streams = _commonest([d for d in _noted(self._streams_sent[source], frames) if d])
        return {"mcs": None if mcs is None else self._mcs_names[mcs], "streams": streams or 0}

    def received(self, source: int, frame: int, decoded: Decoded | None) -> None:
        """A source calls this for each downlink; `decoded` is None if the payload was lost."""
        if frame < 0:
            return
        payload = self._sent[1 - source].get(frame)
        row: tuple[float, ...] = (0.0, 0.0, 0.0)
        if self._streams[1 - source]:
            row = _LOST
            if payload and decoded and _are_alike(payload.labels, decoded.estimates):
                row = decoded.errors(payload.labels)
                self.compared(source, frame, decoded, payload)
        with self._lock:
            rows = self._rows[source]
            if (skipped := frame - len(rows) // len(_LOST)) >= 0:
                rows.extend(_LOST * skipped + row)

    def compared(self, source: int, frame: int, decoded: Decoded, sent: Payload) -> None:
        """For a subclass that measures more. It is called before the frame counts."""

    def give_up_before(self, frame: int) -> None:
        """Counts earlier frames as lost where a source has not accounted for them."""
        with self._lock:
            for rows in self._rows:
                rows.extend(_LOST * (frame - len(rows) // len(_LOST)))

    @property
    def frames(self) -> int:
        """How many frames both sources have accounted for."""
        return min(map(len, self._rows)) // len(_LOST)

    def frame_mse(self, source: int, frame: int) -> float:
        """The MSE at source 0 or 1 in one frame; NaN if it was lost or is still to come."""
        with self._lock:
            rows, at = self._rows[source], frame * len(_LOST)
            return rows[at] if 0 <= at < len(rows) else math.nan

    def measurement(self, frames: int | None = None) -> Measurement:
        """A `Measurement` of the first `frames` frames, or of all so far."""
        with self._lock:
            count = (self.frames if frames is None else min(frames, self.frames)) * len(_LOST)
            table = np.array([rows[:count] for rows in self._rows]).reshape(2, -1, len(_LOST))
        mse, bit_errors, bits = table.T
        return Measurement(mse, bit_errors, bits, sum(self._streams))

    def summary(self) -> str:
        """One line for a flowgraph to print."""
        measured = self.measurement()
        if measured.total_mse is None:
            return f"{measured.frames} frames, of which none arrived"
        measured = measured[
            int(np.isfinite(measured.frame_mse).argmax()) if self._counts_from_lock else 0 :
        ]
        return (
            f"{measured.frames} frames, {measured.frames_lost} lost: "
            f"Total-MSE {measured.total_mse:.4g} (settled {measured.settled_mse:.4g}), "
            f"BER {measured.ber:.3g}"
        )


def _are_alike(sent: NDArray[Any], decoded: NDArray[Any]) -> bool:
    """A receiver does not learn the length of a burst without a stream."""
    return (len(sent), sent.size) == (len(decoded), decoded.size)


def _commonest(values: list[float]) -> int | None:
    return int(np.bincount(np.array(values, int)).argmax()) if values else None


def _note(values: "array[float]", frame: int, value: float) -> None:
    if frame >= len(values):
        values.extend([math.nan] * (frame - len(values)) + [value])


def _noted(values: "array[float]", frames: range) -> list[float]:
    return [value for value in values[frames.start : frames.stop] if not math.isnan(value)]
