"""What the relay knows of the four channels, for the frame in which its next design will act."""

import numpy as np

from ...common.linalg import Matrices
from ..estimation.forecast import Forecast
from ..estimation.prediction import Predictor
from ..frame.records import ChannelEstimate, ReceivedUplink
from ..frame.settings import RELAY, LinkSettings
from ..frame.tagged import changed

_LEAST_NOISE = 1e-10  # of the received power: a noiseless channel still needs a design


class RelayCsi:
    """It forecasts H itself. A source sees G in every frame, and so reports its own forecast.

    Where a report is only a measurement, or G is taken as Hᵀ, the relay forecasts G too.
    H is followed as it would be at the source's full power, so a new back-off is no step in it.
    """

    def __init__(self, settings: LinkSettings, predictor: Predictor | None) -> None:
        self._settings = settings
        self._uplinks, self._downlinks = (
            [Forecast(settings.align, predictor) for _ in range(2)] for _ in range(2)
        )
        self._reports: list[ChannelEstimate | None] = [None, None]
        self.estimates: tuple[ChannelEstimate, ...] = ()  # H_1, H_2, G_1, G_2

    def observe(self, uplink: ReceivedUplink) -> bool:
        """False if the slot was empty, or a channel is still unknown."""
        settings = self._settings
        for source, (measured, report) in enumerate(
            zip(uplink.channels, uplink.feedback, strict=True)
        ):
            self._reports[source] = report or self._reports[source]
            if measured:
                self._uplinks[source].update(_scaled(measured, uplink.backoffs[source] or 0))
            if settings.reciprocal:
                report = measured and changed(measured, matrix=measured.matrix.swapaxes(1, 2))
            if report and report.correlation is None:
                self._downlinks[source].update(report)
        if not (any(uplink.channels) or any(uplink.headers)):
            return False
        moment = uplink.frame + settings.latency + settings.payload_lag
        estimates = [
            (forecast := each.at(moment)) and _scaled(forecast, -(backoff or 0))
            for each, backoff in zip(self._uplinks, uplink.backoffs, strict=True)
        ]
        estimates += [self._downlink(source, moment + settings.delay) for source in range(2)]
        if known := all(estimates):
            self.estimates = tuple(filter(None, estimates))
        return known

    def _downlink(self, source: int, moment: float) -> ChannelEstimate | None:
        report = self._reports[source]
        if report and report.correlation is not None and not self._settings.reciprocal:
            return report
        forecast = self._downlinks[source].at(moment)
        # Only the source can know its noise; until it says, the relay's stands in.
        return changed(forecast, noise=report.noise) if forecast and report else forecast

    @property
    def channels(self) -> tuple[Matrices, ...]:
        return tuple(each.matrix for each in self.estimates)

    @property
    def g_frame(self) -> int:
        return max(each.frame for each in self.estimates[2:])

    @property
    def noise(self) -> tuple[float, ...]:
        (h1, h2, g1, g2), power = self.estimates, self._settings.power
        at_relay = (_noise(h1, power[0]) + _noise(h2, power[1])) / 2
        return _noise(g1, power[RELAY]), _noise(g2, power[RELAY]), at_relay


def _scaled(channel: ChannelEstimate, decibels: int) -> ChannelEstimate:
    if not decibels:
        return channel
    gain = 10 ** (decibels / 20)
    return changed(channel, matrix=gain * channel.matrix, variance=gain**2 * channel.variance)


def _noise(channel: ChannelEstimate, sent_power: float) -> float:
    received = (
        sent_power * float(np.vdot(channel.matrix, channel.matrix).real) / channel.matrix.size
    )
    return max(channel.noise, _LEAST_NOISE * received) or 1.0
