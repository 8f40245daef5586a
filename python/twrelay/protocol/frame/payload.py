"""What a source's payload carries, as the rest of the source sees it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...bindings import _payload
from .records import NO_QUALITY, Labels, PayloadHeader, Quality


@dataclass(frozen=True)
class Grant:
    """What the precoder of one uplink allows."""

    streams: int
    advice: int | None = None  # the index of the MCS that the relay expects to work


@dataclass(frozen=True)
class Payload:
    header: PayloadHeader
    labels: Labels  # (streams, cells)
    quality: Quality = NO_QUALITY  # for the relay
    mcs: str | None = None  # if it is coded


@dataclass(frozen=True)
class Decoded:
    """The partner's payload, as `mmse_decoder` gave it."""

    frame: int
    header: PayloadHeader
    estimates: NDArray[np.complex64]  # (streams, cells)
    mse: NDArray[np.float32]  # predicted for each estimate
    gain: NDArray[np.float32]  # the share of its symbol in each estimate: 1 − mse, or 1 for ZF
    method: int = 0  # the index in METHOD_LABELS of what precoded it

    def unbiased(self) -> NDArray[np.complex64]:
        return _payload.unbias(self.estimates, self.gain)

    def errors(self, sent: Labels) -> tuple[float, int, int]:
        """Against what was sent: the MSE summed over the streams, the bit errors and the bits."""
        bits = self.header.bits_per_symbol
        squared, bit_errors = _payload.compare(self.estimates, self.gain, sent, bits)
        return squared / sent.shape[1], bit_errors, sent.size * bits


class Traffic(Protocol):
    def next_payload(self, frame: int, ready: bool, grant: Grant | None = None) -> Payload:
        """Fills uplink `frame`. User data waits until the link is `ready` for it."""

    def deliver(self, decoded: Decoded) -> None: ...

    def close(self) -> None: ...


class Observer:
    """Is told what the nodes did, and tells them nothing. `source` is 0 or 1."""

    def transmitted(self, node: int, frame: int, power: float) -> None:
        """`power` is that of the burst's precoded part, per subcarrier."""

    def designed(self, frame: int, csi_age: int) -> None:
        """The relay forwarded this frame with a design from CSI that was so many frames old."""

    def sent(self, source: int, frame: int, payload: Payload) -> None:
        """Called for each uplink."""

    def received(self, source: int, frame: int, decoded: Decoded | None) -> None:
        """Called for each downlink slot; `decoded` is None if the partner's payload was lost."""


class Observers(Observer):
    """Tells several what a source did."""

    def __init__(self, *observers: Observer) -> None:
        self._observers = observers

    def sent(self, source: int, frame: int, payload: Payload) -> None:
        for observer in self._observers:
            observer.sent(source, frame, payload)

    def received(self, source: int, frame: int, decoded: Decoded | None) -> None:
        for observer in self._observers:
            observer.received(source, frame, decoded)
