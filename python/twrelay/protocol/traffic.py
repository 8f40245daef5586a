"""What a source's payload carries, as the rest of the source sees it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .modulation import Labels
from .records import PayloadHeader


@dataclass(frozen=True)
class Payload:
    header: PayloadHeader
    labels: Labels  # (streams, cells)


@dataclass(frozen=True)
class Decoded:
    """The partner's payload, as `mmse_decoder` gave it."""

    frame: int
    header: PayloadHeader
    estimates: NDArray[np.complex64]  # (streams, cells)
    mse: NDArray[np.float32]  # predicted for each estimate
    gain: NDArray[np.float32]  # the share of its symbol in each estimate: 1 − mse, or 1 for ZF

    def unbiased(self) -> NDArray[np.complex64]:
        return self.estimates * (1 / self.gain)


class Traffic(Protocol):
    def next_payload(self, frame: int, ready: bool) -> Payload:
        """Fills uplink `frame`. User data waits until the link is `ready` for it."""

    def deliver(self, decoded: Decoded) -> None: ...

    def close(self) -> None: ...


class Observer(Protocol):
    """Is told what the nodes did, and tells them nothing. `source` is 0 or 1."""

    def transmitted(self, node: int, frame: int, power: float) -> None: ...

    def designed(self, frame: int, csi_age: int) -> None: ...

    def sent(self, source: int, frame: int, payload: Payload) -> None: ...

    def received(self, source: int, frame: int, decoded: Decoded | None) -> None: ...
