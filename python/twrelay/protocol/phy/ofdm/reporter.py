"""Tracks G at a source, and reports it no more often than it changes."""

import numpy as np

from ...estimation.delays import delays_for
from ...estimation.tracking import ChannelTracker
from ...frame.records import ChannelEstimate
from ...wire import control_code
from ...wire.fragments import Splitter
from ...wire.v1.csi_quantiser import encode_report, report_distortion
from .settings import OfdmSettings

_LONGEST_SILENCE = 16  # frames; a report may be lost, and the relay may have restarted


class Reporter:
    def __init__(self, settings: OfdmSettings) -> None:
        self._settings = settings
        self._delays = delays_for(settings.fft_size, settings.prefix, settings.subcarriers)
        self._tracker = ChannelTracker(self._delays.align)
        self._splitter = Splitter()
        self._reported: ChannelEstimate | None = None

    def observe(self, measured: ChannelEstimate) -> None:
        self._tracker.update(measured)

    def fragment(self, bits: int) -> bytes:
        """For the next uplink, at `bits` a symbol; empty if there is no news."""
        estimate = self._tracker.estimate
        if estimate and not self._splitter.busy and self._is_news(estimate):
            self._reported = estimate
            self._splitter.start(encode_report(estimate, self._settings))
        control_payload = self._settings.format.uplink_control
        code = control_code.codec(
            bits, control_payload.stop - control_payload.start, self._settings.subcarriers // 2
        )
        return self._splitter.take(code.capacity)

    def _is_news(self, estimate: ChannelEstimate) -> bool:
        if not self._reported or estimate.frame - self._reported.frame >= _LONGEST_SILENCE:
            return True
        change = estimate.matrix - self._delays.align(self._reported.matrix, estimate.matrix)
        return float(np.vdot(change, change).real) / change.size > report_distortion(estimate)
