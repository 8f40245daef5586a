"""A source's model of the relay's clock and carrier, in its own samples."""

from ...frame.tx_context import Timing
from .settings import OfdmSettings

_TIMING_GAIN, _DRIFT_GAIN, _FREQUENCY_GAIN = 0.25, 0.01, 0.15


class RelayClock:
    """One reference drives a radio's carrier and sample clock, so the carrier gives the drift.

    A slow integrator on the timing covers the rest.
    """

    def __init__(self, settings: OfdmSettings, found: Timing) -> None:
        self._settings = settings
        self._start, self.frequency = found.start, found.frequency
        self._extra_drift = 0.0
        self._updates = 0

    @property
    def drift(self) -> float:
        settings = self._settings
        return self._extra_drift - self.frequency * settings.sample_rate / settings.carrier

    def after(self, samples: float) -> Timing:
        """So many of the relay's samples after the start of the next downlink."""
        return Timing(self._start + samples * (1 + self.drift), self.drift, self.frequency)

    def correct(self, late: float, frequency_error: float) -> None:
        self._updates += 1
        self._start += late * max(_TIMING_GAIN, 1 / self._updates)
        self.frequency += frequency_error * max(_FREQUENCY_GAIN, 1 / self._updates)
        if self._updates > 1 / _TIMING_GAIN:
            self._extra_drift += _DRIFT_GAIN * min(max(late, -1), 1) / self._settings.frame_samples

    def advance(self, frames: int) -> None:
        self._start = self.after(frames * self._settings.frame_samples).start
