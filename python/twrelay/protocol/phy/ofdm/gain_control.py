"""A node's two gains. They change only while the side that they belong to is idle.

The receiver divides every change of its gain out of the samples, and a source tells the relay by
how much it has backed off. So the channels that are tracked and predicted never see a step.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ....common.checks import real_number
from ....common.notices import log
from ...wire.fields import MOST_BACKOFF
from .level import TARGET_RMS, LevelFollower, decibels, unclipped
from .settings import OfdmSettings

AUTO = "auto"
Side = Literal["rx", "tx"]
Origin = tuple[int, float]  # the radio's time from which seconds count
Limits = tuple[float, float]

_DRIFT_DB = 5.0
_LOUD_RMS = 0.4  # which a signal that nothing decodes must have, to turn the gain down
_QUIET_SECONDS = 0.4  # without a burst, before the gain goes back to where it searches
_SEARCH_SHARE = 2 / 3  # of the radio's range: above that, more gain takes next to no noise away
_MARGIN_SAMPLES = 1024
_KEPT_CHANGES = 1 << 16


@dataclass
class GainChange:
    """What a radio is to do between `start` and `end`, or whole periods later, while it is idle.

    If the two are equal, any later time will do. The radio sets `made` to the times between which
    the gain changed, or else `failure`.
    """

    side: Side
    decibels: float
    origin: Origin
    start: float
    end: float
    period: float
    made: tuple[float, float] | None = None
    failure: Exception | None = None


class Gains(NamedTuple):
    seconds: float  # of received samples, from which on the receiver has them
    rx_gain: float | None
    tx_gain: float | None


def gain_limits(
    rx_range: Limits,
    tx_range: Limits,
    min_rx_gain: float | None = None,
    max_rx_gain: float | None = None,
    min_tx_gain: float | None = None,
) -> tuple[Limits, Limits]:
    """A radio's two ranges, narrowed by the user's limits. Raises ValueError."""

    def chosen(name: str, value: float | None, otherwise: float, within: Limits) -> float:
        return otherwise if value is None else real_number(name, value, *within, "dB")

    low = chosen("min_rx_gain", min_rx_gain, rx_range[0], rx_range)
    high = chosen("max_rx_gain", max_rx_gain, rx_range[1], (low, rx_range[1]))
    return (low, high), (chosen("min_tx_gain", min_tx_gain, tx_range[0], tx_range), tx_range[1])


def search_gain(radio_range: Limits, limits: Limits) -> float:
    """The receive gain with which `auto` waits for a signal."""
    low, high = radio_range
    return _within(round(low + _SEARCH_SHARE * (high - low)), limits)


def _within(value: float, limits: Limits) -> float:
    return float(min(max(value, limits[0]), limits[1]))


class GainControl:
    """Automatic receive gain, and a source's part in power control. Gains are in dB.

    A radio gives one: `open_usrp(…).gain_control`, or `Air.gain_control(node)`. It serves one node.

    Args:
        change: hands a `GainChange` to the radio, and returns at once. Without it, the gains are
            unknown and stay as they are.
        rx_gain: the radio's present receive gain.
        tx_gain: its present transmit gain, which is the most that the node will use.
        rx_limits: within which the receive gain is automatic, if `auto`.
        tx_limits: within which the transmit gain may be. Power control stays above the first.
        auto: whether the receive gain is automatic. It searches for a signal with `search`.
        power_control: whether a source follows the relay's orders.
    """

    def __init__(
        self,
        change: Callable[[GainChange], None] | None = None,
        rx_gain: float = 0.0,
        tx_gain: float = 0.0,
        *,
        rx_limits: Limits = (0.0, 0.0),
        tx_limits: Limits = (0.0, 0.0),
        auto: bool = False,
        search: float | None = None,
        power_control: bool = False,
    ) -> None:
        self._change, self.rx_limits, self.tx_limits = change, rx_limits, tx_limits
        self.auto, self.power_control = auto, power_control
        self._search = rx_gain if search is None else search
        self.rx_gain = self._first_rx_gain = self._wanted_rx_gain = float(rx_gain)
        self.tx_gain = self.most_tx_gain = float(tx_gain)
        self._coming: GainChange | None = None  # of the receive gain
        self._asked: dict[Side, GainChange] = {}  # last
        self._is_steady = True  # that gain was, throughout the latest window
        self._quiet_frames = 0
        self.settings: OfdmSettings | None = None
        self.history = deque([Gains(0.0, *self.now)], _KEPT_CHANGES)
        self.changes = 0

    def __repr__(self) -> str:
        receive = f"{AUTO}, now {self.rx_gain:g}" if self.auto else f"{self.rx_gain:g}"
        return f"<GainControl: rx_gain {receive}, tx_gain {self.tx_gain:g}>"

    def attach(self, settings: OfdmSettings) -> None:
        if self.settings:
            raise ValueError("a GainControl serves one node, and this one has its node")
        if self.power_control and not settings.wire.controls_power:
            raise ValueError(f"protocol {settings.protocol} has no power control: use protocol 2")
        self.settings = settings
        self._level = LevelFollower(
            settings.frame_seconds, _DRIFT_DB, decibels(TARGET_RMS) - self.rx_gain
        )
        self._patience = max(_QUIET_SECONDS / settings.frame_seconds, 2 * settings.round_trip)

    def set_rx_gain(self, gain: float | str) -> None:
        """Sets a gain or "auto", from any thread. It holds after about a turnaround."""
        if gain != AUTO:
            self._wanted_rx_gain = real_number("rx_gain", gain, *self.rx_limits, "dB")
        self.auto = gain == AUTO

    def set_tx_gain(self, gain: float) -> None:
        """Sets the gain, from any thread. It holds from the next burst that is made."""
        self.most_tx_gain = real_number("tx_gain", gain, *self.tx_limits, "dB")

    def offer(self, side: Side, gain: Any) -> None:
        """Either setter for a GUI, where an exception ends the program: it logs why not."""
        try:
            (self.set_rx_gain if side == "rx" else self.set_tx_gain)(gain)
        except ValueError as cause:
            log.warning(f"the gain stays as it was: {cause}")

    @property
    def now(self) -> tuple[float | None, float | None]:
        """The receive and the transmit gain, if they are known."""
        return (self.rx_gain, self.tx_gain) if self._change else (None, None)

    @property
    def scale(self) -> float:
        """What makes samples look as they would at the first receive gain."""
        return float(10 ** ((self._first_rx_gain - self.rx_gain) / 20))

    @property
    def fitting_level_db(self) -> float:
        """The scaled level that suits the present receive gain."""
        return self._level_that_suits(self.rx_gain)

    @property
    def most_level_db(self) -> float:
        """The scaled level beyond which the receive gain cannot follow."""
        return self._level_that_suits(self.rx_limits[0] if self.auto else self.rx_gain)

    def _level_that_suits(self, rx_gain: float) -> float:
        return decibels(TARGET_RMS) + self._first_rx_gain - rx_gain

    @property
    def can_fall(self) -> bool:
        """Whether clipping now would pass by itself."""
        return self.auto and self.rx_gain > self.rx_limits[0]

    def begin_window(self, origin: Origin, start: float, end: float, seconds: float) -> None:
        """Sets `scale` for the window between these times, which ends `seconds` into the run."""
        for asked in self._asked.values():
            if asked.failure:
                raise RuntimeError(f"the radio did not take {asked.side}_gain: {asked.failure}")
        change, self._is_steady = self._coming, True
        if change and change.made:
            if change.origin != origin or start >= change.made[1]:
                self.rx_gain, self._coming = change.decibels, None
            else:
                self._is_steady = end <= change.made[0]
        if self.history[-1][1:] != self.now:
            self.history.append(Gains(seconds, *self.now))

    def observe(self, rms: float, is_decoded: bool) -> None:
        """The level of the window's burst; or without one, of its loudest symbol."""
        if not (self.auto and self._is_steady):
            return
        self._quiet_frames = 0 if is_decoded or self._coming else self._quiet_frames + 1
        if is_decoded or rms > _LOUD_RMS:
            self._level.add(decibels(unclipped(rms)) - self.rx_gain)
        if self._quiet_frames > self._patience:
            self._quiet_frames = 0
            self._level.reset(decibels(TARGET_RMS) - self._search)
        assert self._level.level_db is not None
        wanted = round(decibels(TARGET_RMS) - self._level.level_db)
        self._wanted_rx_gain = _within(wanted, self.rx_limits)

    def plan_receiver(self, origin: Origin, now: float, start: float, end: float) -> None:
        """Asks for the receive gain that is wanted. The next window is from `start` to `end`."""
        if self._coming or self._wanted_rx_gain == self.rx_gain or not self.settings:
            return
        period = self.settings.frame_seconds
        earliest = now + self.settings.turnaround + _MARGIN_SAMPLES / self.settings.sample_rate
        idle = start + period - end  # while it searches, it listens all the time
        first = end + math.ceil((earliest - end) / period) * period if idle > 0 else earliest
        change = GainChange("rx", self._wanted_rx_gain, origin, first, first + max(idle, 0), period)
        self._coming = self._ask(change)

    def plan_burst(self, origin: Origin, start: float, order: int | None) -> int | None:
        """Asks for the gain of the burst at `start`. Returns its back-off, with power control."""
        room = min(max(int(self.most_tx_gain - self.tx_limits[0]), 0), MOST_BACKOFF)
        backoff = min(order or 0, room) if self.power_control else None
        wanted = self.most_tx_gain - (backoff or 0)
        if wanted != self.tx_gain and self.settings:
            self.tx_gain, period = wanted, self.settings.frame_seconds
            idle = start - 0.45 * period, start - self.settings.head_pad / self.settings.sample_rate
            self._ask(GainChange("tx", wanted, origin, min(idle), idle[1], period))
        return backoff

    def _ask(self, change: GainChange) -> GainChange:
        assert self._change
        self.changes, self._asked[change.side] = self.changes + 1, change
        self._change(change)
        return change


class RecordedGains(GainControl):
    """For a replay: the gains as another's `history` has them."""

    def __init__(self, history: list[Gains]) -> None:
        super().__init__(lambda change: None, history[0].rx_gain or 0, history[0].tx_gain or 0)
        self._recorded = deque(history)

    def begin_window(self, origin: Origin, start: float, end: float, seconds: float) -> None:
        while self._recorded and self._recorded[0].seconds <= seconds:
            _, rx_gain, tx_gain = self._recorded.popleft()
            self.rx_gain = self._wanted_rx_gain = rx_gain or 0.0
            self.tx_gain = self.most_tx_gain = tx_gain or 0.0
        super().begin_window(origin, start, end, seconds)
