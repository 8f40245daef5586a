"""What a source's payload carries, as the rest of the source sees it."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...bindings import _payload
from .fit import Estimate
from .records import NO_QUALITY, Labels, PayloadHeader, Quality, ReceivedDownlink


@dataclass(frozen=True)
class Grant:
    """What the relay allows one uplink."""

    streams: int
    advice: int | None = None  # the index of the MCS that the relay expects to work
    cells: int | None = field(default=None, compare=False)  # in a stream; None for a full frame's


@dataclass(frozen=True)
class Payload:
    header: PayloadHeader
    labels: Labels  # (streams, cells)
    quality: Quality = NO_QUALITY  # for the relay
    mcs: str | None = None  # if it is coded


@dataclass(frozen=True)
class Decoded:
    """The partner's payload as the decoder gave it: gain · symbol + error, for each cell."""

    frame: int
    header: PayloadHeader
    estimates: NDArray[np.complex64]  # (streams, cells), as are the next two
    sinr: NDArray[np.float32]
    gain: NDArray[np.float32]  # positive: SINR / (1 + SINR) for MMSE, and 1 if it is unbiased
    method: int = 0  # the index in METHOD_LABELS of what precoded it
    estimate: Estimate | None = None  # of the channels, if there is a stream
    downlink: ReceivedDownlink | None = None  # that brought it

    @property
    def mse(self) -> NDArray[np.float32]:
        """Predicted for each estimate. One without signal counts as zero, whose error is 1."""
        with np.errstate(all="ignore"):
            mse = (1 - self.gain) ** 2 + self.gain**2 / self.sinr
        return np.where(self.sinr > 0, mse, np.float32(1))

    def unbiased(self) -> NDArray[np.complex64]:
        return _payload.unbias(self.estimates, self.gain)

    def errors(self, sent: Labels) -> tuple[float, int, int]:
        """Against what was sent: the MSE summed over the streams, the bit errors and the bits."""
        bits = self.header.bits_per_symbol
        if not sent.size:
            return 0.0, 0, 0
        squared, bit_errors = _payload.compare(self.estimates, self.gain, sent, bits)
        return squared / sent.shape[1], bit_errors, sent.size * bits


class Traffic(Protocol):
    def next_payload(self, frame: int, ready: bool, grant: Grant | None = None) -> Payload:
        """Fills uplink `frame`. User data waits until the link is `ready` for it."""

    def deliver(self, decoded: Decoded) -> None: ...

    def close(self) -> None: ...
