"""What the relay knows of the four channels."""

import numpy as np

from ...common.linalg import Matrices
from ..estimation.tracking import ChannelTracker
from ..frame.records import ChannelEstimate, ReceivedUplink
from ..frame.settings import RELAY, LinkSettings

_LEAST_NOISE = 1e-10  # of the received power: a noiseless channel still needs a design


class RelayCsi:
    """It tracks H itself, and keeps the G that each source last reported."""

    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        self._uplink_channels = (ChannelTracker(settings.align), ChannelTracker(settings.align))
        self._feedback: list[ChannelEstimate | None] = [None, None]
        self._estimates: tuple[ChannelEstimate, ...] = ()  # H_1, H_2, G_1, G_2

    def observe(self, uplink: ReceivedUplink) -> bool:
        """False if the slot added nothing, or a channel is still unknown."""
        for source, tracker in enumerate(self._uplink_channels):
            if measured := uplink.channels[source]:
                tracker.update(measured)
            self._feedback[source] = uplink.feedback[source] or self._feedback[source]
        h1, h2 = (tracker.estimate for tracker in self._uplink_channels)
        g1, g2 = self._feedback
        if not (any(uplink.channels) and h1 and h2):
            return False
        if self._settings.reciprocal:
            g1, g2 = _reciprocal(h1, g1), _reciprocal(h2, g2)
        if not (g1 and g2):
            return False
        self._estimates = h1, h2, g1, g2
        return True

    @property
    def channels(self) -> tuple[Matrices, ...]:
        return tuple(each.matrix for each in self._estimates)

    @property
    def g_frame(self) -> int:
        return max(each.frame for each in self._estimates[2:])

    @property
    def noise(self) -> tuple[float, ...]:
        (h1, h2, g1, g2), power = self._estimates, self._settings.power
        at_relay = (_noise(h1, power[0]) + _noise(h2, power[1])) / 2
        return _noise(g1, power[RELAY]), _noise(g2, power[RELAY]), at_relay


def _reciprocal(uplink: ChannelEstimate, fed_back: ChannelEstimate | None) -> ChannelEstimate:
    """G = Hᵀ. Only the source can know its noise; until it says, the relay's stands in."""
    noise = (fed_back or uplink).noise
    return ChannelEstimate(uplink.frame, uplink.matrix.swapaxes(1, 2), uplink.variance, noise)


def _noise(channel: ChannelEstimate, sent_power: float) -> float:
    received = (
        sent_power * float(np.vdot(channel.matrix, channel.matrix).real) / channel.matrix.size
    )
    return max(channel.noise, _LEAST_NOISE * received) or 1.0
