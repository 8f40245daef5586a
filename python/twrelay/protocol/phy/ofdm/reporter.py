"""Reports a source's estimate of G to the relay, no more often than it changes."""

import numpy as np

from ...frame.records import ChannelEstimate
from ...wire.fragments import Splitter
from .settings import OfdmSettings

_LONGEST_SILENCE = 16  # frames; a report may be lost, and the relay may have restarted


class Reporter:
    def __init__(self, settings: OfdmSettings) -> None:
        self._settings = settings
        self._splitter = Splitter()
        self._reported: ChannelEstimate | None = None

    def fragment(self, estimate: ChannelEstimate | None, bits: int) -> bytes:
        """The next uplink's control payload, at `bits` a symbol; empty if there is no news."""
        settings = self._settings
        if estimate and not self._splitter.busy and self._is_news(estimate):
            self._reported = estimate
            self._splitter.start(settings.wire.encode_report(estimate, settings))
        return self._splitter.take(settings.control_room(settings.format.uplink_control, bits))

    def _is_news(self, estimate: ChannelEstimate) -> bool:
        if not self._reported or estimate.frame - self._reported.frame >= _LONGEST_SILENCE:
            return True
        change = estimate.matrix - self._settings.align(self._reported.matrix, estimate.matrix)
        distortion = self._settings.wire.report_distortion(estimate)
        return float(np.vdot(change, change).real) / change.size > distortion
