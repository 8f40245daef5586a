"""The gains that the nodes set while the air runs, and what they do to the true link."""

from bisect import bisect_right
from functools import partial
from typing import Any

from ..bindings import _air
from ..protocol.frame.settings import NODES
from ..protocol.phy.ofdm.gain_control import GainChange, GainControl, Side, gain_limits, search_gain
from .levels import Levels
from .radios import MOST_RX_GAIN, MOST_TX_GAIN, Radio, amplitude


class AirGains:
    def __init__(self, core: _air.Air, levels: Levels, radio: Radio, rate: float) -> None:
        self._core, self._levels, self._radio, self._rate = core, levels, radio, rate
        first = {"rx": levels.rx_gain, "tx": levels.tx_gain}
        # (seconds of air time, dB), by side and node.
        self._steps = {side: [[(-1e18, gain)] for gain in first[side]] for side in first}

    def control(self, node: int, auto: bool, power_control: bool, **limits: Any) -> GainControl:
        rx_gain, tx_gain = self._levels.rx_gain[node], self._levels.tx_gain[node]
        rx_limits, tx_limits = gain_limits((0, MOST_RX_GAIN), (0, MOST_TX_GAIN), **limits)
        # Without a path loss, the first gain is the one that suits the signal.
        usual = (0, MOST_RX_GAIN) if self._levels.path_loss else (rx_gain, rx_gain)
        return GainControl(
            partial(self._make, node),
            rx_gain,
            tx_gain,
            rx_limits=rx_limits,
            tx_limits=tx_limits,
            auto=auto,
            search=search_gain(usual, rx_limits),
            power_control=power_control,
        )

    def _make(self, node: int, change: GainChange) -> None:
        at = (change.start + change.end) / 2
        carry, fraction = divmod(change.origin[1] + at, 1)
        time = change.origin[0] + int(carry), fraction
        self._core.set_gain(node, change.side == "tx", change.decibels, *time)
        seconds = self._core.air_time(node, *time) / self._rate
        self._steps[change.side][node].append((seconds, change.decibels))
        change.made = at, at + _air.BLOCK_SIZE / self._rate

    def at(self, side: Side, seconds: float) -> list[float]:
        """Each node's gain at an air time."""
        return [steps[bisect_right(steps, (seconds, 1e18)) - 1][1] for steps in self._steps[side]]

    def amplitudes(self, seconds: float) -> list[float]:
        """Of what each node sends, over what it first did."""
        pairs = zip(self.at("tx", seconds), self._levels.tx_gain, strict=True)
        return [amplitude(now - first) for now, first in pairs]

    def noises(self, seconds: float) -> list[float]:
        """The power of each node's noise, over what it first was. Only a link budget changes it."""
        if self._levels.path_loss is None:
            return [1.0] * len(NODES)
        figure = self._radio.noise_figure_at
        pairs = zip(self.at("rx", seconds), self._levels.rx_gain, strict=True)
        return [amplitude(figure(now) - figure(first)) ** 2 for now, first in pairs]

    def changes(self, before: float) -> list[dict[str, Any]]:
        """In the order of their air times."""
        found = [
            {"seconds": seconds, "node": name, f"{side}_gain": gain}
            for side, nodes in self._steps.items()
            for name, steps in zip(NODES, nodes, strict=True)
            for seconds, gain in steps[1:]
            if seconds < before
        ]
        return sorted(found, key=lambda change: change["seconds"])
