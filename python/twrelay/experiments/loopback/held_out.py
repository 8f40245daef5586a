"""The MSE on cells that the estimator has not seen.

A receiver fits its channels to the very frame that it decodes, and so to that frame's noise. The
MSE that it reaches there can lie below the optimum while its BER does not. So some frames are
fitted again with a few cells hidden, and the errors of both fits are compared on those cells.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...bindings import _decisions
from ...protocol.coding.modulation import constellation
from ...protocol.estimation.estimators import run_estimator
from ...protocol.frame.payload import Decoded, Payload
from ...protocol.frame.records import Symbols
from ...protocol.frame.settings import LinkSettings
from ...protocol.source import Source
from .meter import Meter

_ONE_CELL_IN = 16
_ONE_FRAME_IN, _FIRST_FRAMES = 12, 12  # of those, all count, so that a short run has some


class HeldOutMeter(Meter):
    """Give it the `sources` before the run. It only reads their settings."""

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__(settings)
        self.sources: list[Source] = []
        self._errors: list[tuple[int, int, float, float]] = []  # frame, source, held out, seen

    def compared(self, source: int, frame: int, decoded: Decoded, sent: Payload) -> None:
        slots = len(self._slots)
        # An estimator that took out more than phases would have done so with the hidden cells too.
        is_plain = decoded.estimate and not _has_moved(decoded.estimate.reliability)
        if is_plain and (frame < _FIRST_FRAMES or frame // slots % _ONE_FRAME_IN == 0):
            self._errors.append((frame, source, *_errors(self.sources[source], decoded, sent)))

    def held_out_ratio(self, frames: range) -> float | None:
        """The MSE of hidden cells over that of the same cells as they were decoded."""
        errors = [each[2:] for each in sorted(self._errors) if each[0] in frames]
        held_out, seen = np.sum(errors, axis=0) if errors else (0, 0)
        return float(held_out / seen) if seen > 0 and np.isfinite(held_out) else None


def _has_moved(reliability: NDArray[np.float32] | None) -> bool:
    return reliability is not None and bool((reliability != reliability[:1, :, :1]).any())


def _errors(source: Source, decoded: Decoded, sent: Payload) -> tuple[float, float]:
    assert decoded.estimate
    received, own, pilots = decoded.estimate.inputs
    symbol, subcarrier = np.nonzero(~pilots.known)
    chosen = np.flatnonzero((symbol + 5 * subcarrier) % _ONE_CELL_IN == 0)
    t, k = symbol[chosen], subcarrier[chosen]
    # A hidden cell is a pilot in which nothing was sent or received, so it adds to no sum.
    known, blanked = pilots.known.copy(), (received.copy(), own.copy())
    known[t, k] = True
    for signal in blanked:
        signal[:, t, k] = 0
    fewer = replace(pilots, known=known)
    fit = run_estimator(source.estimation.estimator, decoded.frame, *blanked, fewer)

    y = received[:, t, k] * _rotation(blanked[0], fit.received)[t]
    s = own[:, t, k] * _rotation(blanked[1], fit.own)[t]
    # The decoder block's own. NumPy's solver would wake BLAS's threads, which then spin.
    noise_cov = (source.noise_told * fit.noise_cov).astype(np.complex64)
    weights = _decisions.decoder_weights(fit.channel.astype(np.complex64), noise_cov, np.inf)
    estimates = np.einsum("cdn,nc->dc", weights[k], y - np.einsum("cnd,dc->nc", fit.echo[k], s))
    truth = constellation(sent.header.bits_per_symbol).modulate(sent.labels[:, chosen])
    held_out, seen = (
        np.sum(abs(each - truth) ** 2, dtype=float)
        for each in (estimates, decoded.estimates[:, chosen])
    )
    return float(held_out), float(seen)


def _rotation(before: Symbols, after: Symbols) -> Symbols:
    """By which the estimator multiplied each symbol, (T,)."""
    return np.exp(1j * np.angle((after * before.conj()).sum(axis=(0, 2))))
