"""What the dashboard draws of one forwarded frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Matrices, Reals, diagonal
from ...protocol.coding.modulation import constellation
from ...protocol.frame.layout import Layout
from ...protocol.frame.records import Symbols
from ...protocol.source import Estimate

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
    """Repeats the work of the echo canceller and the decoder, with the matrices that they got."""

    def __init__(self, estimate: Estimate, layout: Layout) -> None:
        partner, mse = estimate.record.partner, estimate.record.stream_mse
        assert partner is not None
        assert mse is not None
        self._fit, self._heard, self._layout = estimate.fit, estimate.received, layout
        self._points = constellation(partner.bits_per_symbol)
        self._mse: Reals = mse
        self._gain = np.maximum(diagonal(self._fit.weights @ self._fit.partner), _TINY)
        self._cancelled = self._heard - _apply(self._fit.echo, estimate.own)
        self._decoded = _apply(self._fit.weights, self._cancelled)

    @property
    def sinr(self) -> Reals:
        """(K, streams)."""
        return self._gain / self._mse

    @property
    def predicted_mse(self) -> float:
        """From the fitted channels and noise, summed over the partner's streams."""
        return float(self._mse.sum(axis=1).mean())

    @property
    def decision_mse(self) -> float:
        """Against the nearest points. It is too low when many decisions are wrong."""
        estimates = self._layout.payload(self._decoded)
        labels = self._points.decide(estimates / self._layout.per_cell(self._gain))
        error = estimates - self._points.modulate(labels)
        return float(np.vdot(error, error).real / self._layout.cells)

    def constellations(self, subcarrier: int) -> Constellations:
        """Every subcarrier has another channel, so only one at a time shows any structure."""
        payload = self._layout.is_pilot[:, subcarrier] == 0
        received, cancelled = (y[0, payload, subcarrier] for y in (self._heard, self._cancelled))
        # Each burst has a new phase. Taking it out lets several frames be drawn together.
        rotation = np.exp(-1j * np.angle(self._fit.partner[subcarrier, 0, 0]))
        scale = rotation / max(np.linalg.norm(received) / np.sqrt(max(len(received), 1)), _TINY)
        decoded = self._decoded[:, payload, subcarrier] / self._gain[subcarrier, :, None]
        return Constellations(received * scale, cancelled * scale, decoded)
