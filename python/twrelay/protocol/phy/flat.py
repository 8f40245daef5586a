"""The flat physical layer: unprecoded sounding ahead of each burst, and records as messages."""

import numpy as np
from numpy.typing import NDArray

from ...bindings import _dsp
from ...common.antennas import by_node
from ..frame.records import (
    ChannelEstimate,
    Downlink,
    ReceivedDownlink,
    ReceivedUplink,
    Slot,
    Symbols,
    Uplink,
    no_symbols,
)
from ..frame.sequences import orthogonal_pilots
from ..frame.settings import RELAY, FlatSettings


class FlatPhy:
    """One node's side of it. The two sources' soundings are orthogonal to each other."""

    def __init__(self, settings: FlatSettings, node: int) -> None:
        self._settings = settings
        self._node = node
        n1, n2, m = self._antennas = by_node(settings.antennas)
        shape = (settings.sounding_symbols, settings.subcarriers)
        self._uplink_pilots = orthogonal_pilots(n1 + n2, *shape)
        self._downlink_pilots = orthogonal_pilots(m, *shape)
        self._amplitudes = np.sqrt(np.divide(settings.power, self._antennas))
        pilots = [*np.split(self._uplink_pilots, [n1]), self._downlink_pilots][node]
        self._sounding = pilots * np.float32(self._amplitudes[node])

    def frame(self, precoded: Symbols) -> Symbols:
        return np.concatenate([self._sounding, precoded], axis=1)

    def unframe(
        self, slot: Slot, burst: Symbols
    ) -> tuple[ReceivedUplink | ReceivedDownlink, Symbols]:
        if not any(slot.records):
            lost = (
                ReceivedUplink(slot.frame) if self._node == RELAY else ReceivedDownlink(slot.frame)
            )
            return lost, no_symbols(len(burst), self._settings.subcarriers)
        length = self._settings.sounding_symbols
        receive = self._receive_uplink if self._node == RELAY else self._receive_downlink
        return receive(slot, burst[:, :length]), burst[:, length:]

    def _receive_uplink(self, slot: Slot, sounding: Symbols) -> ReceivedUplink:
        uplinks: tuple[Uplink | None, ...] = slot.records
        channels = _estimate_channels(
            slot.frame, sounding, self._uplink_pilots, self._amplitudes[:RELAY], [self._antennas[0]]
        )
        return ReceivedUplink(
            slot.frame,
            tuple(uplink.header if uplink else None for uplink in uplinks),
            tuple(h if uplink else None for uplink, h in zip(uplinks, channels, strict=True)),
            tuple(uplink.feedback if uplink else None for uplink in uplinks),
            tuple(uplink.precoder if uplink else None for uplink in uplinks),
        )

    def _receive_downlink(self, slot: Slot, sounding: Symbols) -> ReceivedDownlink:
        downlink: Downlink = slot.records[0]
        (channel,) = _estimate_channels(
            slot.frame, sounding, self._downlink_pilots, self._amplitudes[RELAY:], []
        )
        announcement, code = None, self._settings.precoder_code
        if downlink.announcements:
            announcement = code.decode(downlink.announcements[self._node], self._node)
        partner = downlink.headers[1 - self._node]
        return ReceivedDownlink(slot.frame, partner, channel, announcement, method=downlink.method)


def _estimate_channels(
    frame: int, received: Symbols, pilots: Symbols, amplitudes: NDArray[np.float64], cuts: list[int]
) -> list[ChannelEstimate]:
    """Least squares on orthogonal pilots, for each sender; the residual gives the noise power.

    `cuts` are the pilots at which the next sender's begin.
    """
    unknowns, symbols, _ = pilots.shape
    fit = _dsp.correlate(received, pilots) / symbols
    residual = np.empty(received.shape, np.complex64)
    _dsp.subtract_product(fit.astype(np.complex64), pilots, received, residual)
    noise = float(np.mean(np.abs(residual) ** 2, dtype=float)) * symbols / (symbols - unknowns)
    return [
        ChannelEstimate(frame, part / amplitude, noise / (symbols * amplitude**2), noise)
        for part, amplitude in zip(np.split(fit, cuts, axis=2), amplitudes, strict=True)
    ]
