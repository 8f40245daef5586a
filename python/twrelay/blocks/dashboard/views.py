"""What the dashboard draws of one forwarded frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Matrices, diagonal, error_covariance, mmse_weights
from ...protocol.coding.modulation import constellation
from ...protocol.estimation.response import measure_response
from ...protocol.frame.fit import Estimate
from ...protocol.frame.layout import Layout
from ...protocol.frame.records import Symbols

Cells = NDArray[np.complex64]
_TINY = 1e-12


@dataclass(frozen=True)
class Constellations:
    """The payload cells of one subcarrier. The first two are of antenna 1, on one scale."""

    received: Cells
    cancelled: Cells
    decoded: Cells  # (streams, cells), unbiased


def _apply(matrices: Matrices, symbols: Symbols) -> Symbols:
    return (matrices.astype(np.complex64) @ symbols.transpose(2, 0, 1)).transpose(1, 2, 0)


class FrameView:
    """Repeats the work of our echo canceller and decoder, with the matrices that they got."""

    def __init__(self, estimate: Estimate, layout: Layout, noise_told: float) -> None:
        self._estimate, self._layout = estimate, layout
        self._points = constellation(len(estimate.inputs[2].points).bit_length() - 1)
        weights = mmse_weights(estimate.channel, noise_told * estimate.noise_cov)
        self._cancelled = estimate.received - _apply(estimate.echo, estimate.own)
        self._decoded = np.ascontiguousarray(_apply(weights, self._cancelled))
        gain, self.sinr = measure_response(estimate, self._decoded)  # (streams, K)
        self._gain = abs(gain)
        self._mse = diagonal(error_covariance(weights, estimate.channel, estimate.noise_cov))

    @property
    def predicted_mse(self) -> float:
        """From the fitted channels and noise, summed over the partner's streams."""
        return float(self._mse.sum(axis=1).mean())

    @property
    def decision_mse(self) -> float:
        """Against the nearest points. It is too low when many decisions are wrong."""
        estimates = self._layout.payload(self._decoded)
        labels = self._points.decide(
            estimates / self._layout.per_cell(self._gain.astype(np.float32))
        )
        error = estimates - self._points.modulate(labels)
        return float(np.vdot(error, error).real / self._layout.cells)

    def constellations(self, subcarrier: int) -> Constellations:
        """Every subcarrier has another channel, so only one at a time shows any structure."""
        payload = self._layout.is_pilot[:, subcarrier] == 0
        received, cancelled = (
            y[0, payload, subcarrier] for y in (self._estimate.received, self._cancelled)
        )
        # Each burst has a new phase. Taking it out lets several frames be drawn together.
        rotation = np.exp(-1j * np.angle(self._estimate.channel[subcarrier, 0, 0]))
        scale = rotation / max(np.linalg.norm(received) / np.sqrt(max(len(received), 1)), _TINY)
        decoded = self._decoded[:, payload, subcarrier] / self._gain[:, subcarrier, None]
        return Constellations(received * scale, cancelled * scale, decoded)
