"""The relay: gathers CSI for the controller, and prepares each uplink for forwarding."""

from dataclasses import dataclass

import numpy as np

from ...bindings import _dsp
from ...common.linalg import Matrices
from ..estimation.tracking import ChannelTracker
from ..frame.records import (
    CHANGING,
    Announcement,
    ChannelEstimate,
    Downlink,
    ReceivedUplink,
    Symbols,
)
from ..frame.settings import RELAY, LinkSettings
from ..frame.tagged import changed
from .planner import FeedbackState, Plan

_LEAST_NOISE = 1e-10  # of the received power: a noiseless channel still needs a design


@dataclass(frozen=True)
class Csi:
    frame: int
    h1: Matrices
    h2: Matrices
    g1: Matrices
    g2: Matrices
    noise: tuple[float, ...]  # at source 1, source 2 and the relay
    feedback_state: FeedbackState


class Relay:
    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        self._uplink_channels = (ChannelTracker(settings.align), ChannelTracker(settings.align))
        self._feedback: list[ChannelEstimate | None] = [None, None]
        m = settings.antennas[1]
        plain = np.tile(np.eye(m, dtype=complex), (settings.subcarriers, 1, 1))
        self._matrices = [plain] * len(settings.slots)  # the latest A_r for each

    def observe(self, received: ReceivedUplink) -> Csi | None:
        """The CSI after this slot; None if the slot added nothing, or a channel is unknown."""
        for source, tracker in enumerate(self._uplink_channels):
            if measured := received.channels[source]:
                tracker.update(measured)
            self._feedback[source] = received.feedback[source] or self._feedback[source]
        h1, h2 = (tracker.estimate for tracker in self._uplink_channels)
        g1, g2 = self._feedback
        if not (any(received.channels) and h1 and h2):
            return None
        if self._settings.reciprocal:
            g1, g2 = _reciprocal(h1, g1), _reciprocal(h2, g2)
        if not (g1 and g2):
            return None
        power = self._settings.power
        noise = (
            _noise(g1, power[RELAY]),
            _noise(g2, power[RELAY]),
            (_noise(h1, power[0]) + _noise(h2, power[1])) / 2,
        )
        feedback_state = FeedbackState(
            max(g1.frame, g2.frame),
            received.precoders,
            received.room,
            tuple(each.adaptive if each else None for each in received.qualities),
            tuple(each.received_db if each else None for each in received.qualities),
        )
        return Csi(
            received.frame, h1.matrix, h2.matrix, g1.matrix, g2.matrix, noise, feedback_state
        )

    def forward(
        self, received: ReceivedUplink, symbols: Symbols, plan: Plan | None
    ) -> tuple[Downlink, Matrices]:
        """The downlink that forwards this slot, and its A_r.

        A_r is scaled by the power really received: as designed, on a channel that has since
        changed, it can send many times τ_r.
        """
        if plan:
            self._matrices[plan.frame % len(self._matrices)] = plan.relay
        matrix = self._matrices[received.frame % len(self._matrices)]
        received_cov = _dsp.correlate(symbols, symbols)
        power = np.einsum("kij,kij->k", matrix @ received_cov, matrix.conj()).real
        limit = self._settings.power[RELAY] * symbols.shape[1]
        gain = np.sqrt(np.divide(limit, power, out=np.zeros(len(power)), where=power > 0))
        frame = received.frame + self._settings.delay
        downlink = Downlink(frame, received.headers, (None, None), tx_context=received.tx_context)
        if plan and plan.codes:
            used = zip(received.precoders, plan.precoders, strict=False)
            method = plan.method if all(one in (None, other) for one, other in used) else CHANGING
            downlink = changed(downlink, codes=plan.codes, csi_frame=plan.csi_frame, method=method)
        elif plan:
            announcements = tuple(Announcement(plan.sources_frame, a) for a in plan.sources)
            downlink = changed(downlink, announcements=announcements)
        return downlink, matrix * gain[:, None, None]


def _reciprocal(uplink: ChannelEstimate, fed_back: ChannelEstimate | None) -> ChannelEstimate:
    """G = Hᵀ. Only the source can know its noise; until it says, the relay's stands in."""
    noise = (fed_back or uplink).noise
    return ChannelEstimate(uplink.frame, uplink.matrix.swapaxes(1, 2), uplink.variance, noise)


def _noise(channel: ChannelEstimate, sent_power: float) -> float:
    received = (
        sent_power * float(np.vdot(channel.matrix, channel.matrix).real) / channel.matrix.size
    )
    return max(channel.noise, _LEAST_NOISE * received) or 1.0
