"""One visit to a point: steer the nodes there, let the link settle, and measure some frames."""

from collections import Counter, deque
from collections.abc import Callable
from statistics import fmean, median
from typing import Any

from ...protocol.coding.mcs import AUTO
from ...protocol.control.safeguard import FIRST_TRIES
from ...protocol.frame.sequences import FRAME_NUMBERS
from ...protocol.frame.settings import NODES
from ..fleet import Fleet
from ..node_state import Status
from ..steering import Message
from .plan import Plan, Point

Visit = dict[str, Any]
SOURCES = NODES[:2]
_LOCK_SECONDS, _LOCK_ROUND_TRIPS = 1.5, 10  # after both, a link counts as dead
_DESIGN_SECONDS = 30.0  # for the slowest method
_GAIN_SECONDS = 0.5  # that automatic gains take
_ADAPTING_ROUND_TRIPS = 6  # that `auto` takes
_TROUBLES = ("late", "skipped", "overflows", "underflows", "dropped")


class Visitor:
    """Time is counted in the relay's frames, so a slowed air changes nothing."""

    def __init__(self, plan: Plan, fleet: Fleet, advise: Callable[[str], None]) -> None:
        self._plan, self._fleet, self._settings = plan, fleet, plan.config.settings
        self._advise = advise
        self._rows: dict[str, deque[Message]] = {name: deque() for name in SOURCES}
        self._states: dict[str, deque[Status]] = {name: deque(maxlen=1024) for name in NODES}
        self._gains: dict[str, dict[str, Any]] | None = None
        self._is_measuring = False
        fleet.listener = self._take

    def _take(self, node: str, message: Message) -> None:
        if self._is_measuring and "row" in message:
            self._rows[node].append(message["row"])
        if self._is_measuring and "status" in message:
            self._states[node].append(message["status"])
        for text in message.get("advice", ()):
            self._advise(f"{node}: {text}")

    def visit(self, point: Point) -> Visit:
        plan, fleet, trip = self._plan, self._fleet, self._settings.round_trip
        gains = {name: plan.gains(point, name) for name in NODES}
        fleet.steer({name: gains[name] | {"mcs": plan.mcs(point)} for name in NODES})
        if gains != self._gains:
            self._wait(2 * trip + self._frames(_GAIN_SECONDS) * self._has_automatic_gains(gains))
        self._gains, patience = gains, self._frames(_LOCK_SECONDS) + _LOCK_ROUND_TRIPS * trip
        if self._wait(patience, self._is_up):
            self._wait(2 * trip)  # for CSI of this point, so that the design is one of its own
        fleet.steer({"relay": {"method": plan.method(point)}})
        if self._is_up():
            self._wait_for_design(plan.method(point))
            # A weak link may never get its precoders, and is then measured as it is.
            self._wait(patience, lambda: self._relay["method_in_force"])
            self._wait(trip * (_ADAPTING_ROUND_TRIPS if plan.mcs(point) == AUTO else 1))
        return self._measure()

    def _wait_for_design(self, method: str) -> None:
        """Without one the last method stays on the air, and must not be measured as this one."""
        limit = self._relay["design_failures"] + FIRST_TRIES

        def is_failing() -> bool:
            return bool(self._relay["design_failures"] >= limit)

        self._wait(self._frames(_DESIGN_SECONDS), lambda: self._relay["designed"] or is_failing())
        if self._relay["designed"]:
            return
        if is_failing():
            raise RuntimeError(f"{method} gives no design: {self._relay['last_design_failure']}")
        if all(each["state"] == "heard" for each in self._relay["sources"]):
            raise RuntimeError(f"{method} gave no design in {_DESIGN_SECONDS:g} s")

    @property
    def _relay(self) -> Status:
        return self._fleet.status["relay"]

    def _frames(self, seconds: float) -> int:
        return round(seconds / self._settings.frame_seconds)

    def _has_automatic_gains(self, gains: dict[str, dict[str, Any]]) -> bool:
        radios = self._plan.config.radios.values()
        return any(each.auto_rx_gain or each.power_control for each in radios) or any(
            each.get("rx_gain") == AUTO for each in gains.values()
        )

    def _is_up(self) -> bool:
        return all(self._fleet.status[name]["state"] == "locked" for name in SOURCES)

    def _wait(self, frames: int, condition: Callable[[], bool] = lambda: False) -> bool:
        """For so many frames, or until the condition holds."""
        last = self._relay["frame"] + frames
        self._fleet.wait(lambda: condition() or self._relay["frame"] >= last)
        return condition()

    def _measure(self) -> Visit:
        fleet, settings, frames = self._fleet, self._settings, self._plan.frames
        before, first = dict(fleet.status), self._relay["frame"] + 1
        for kept in (*self._rows.values(), *self._states.values()):
            kept.clear()
        self._is_measuring = True
        self._wait(frames + settings.round_trip)
        self._wait(2 * settings.round_trip, lambda: self._has_reached(first + frames))
        self._is_measuring = False
        ways = [
            _way([r for r in self._rows[name] if (r["frame"] - first) % FRAME_NUMBERS < frames])
            for name in SOURCES
        ]
        counts = (fleet.status[n][key] - before[n][key] for n in NODES for key in _TROUBLES)
        return self._conditions() | {
            "frames": frames,
            "at": ways,
            "host_faults": sum(counts),
            "design_failures": self._relay["design_failures"] - before["relay"]["design_failures"],
            "in_force": fmean(each["method_in_force"] for each in self._states["relay"]),
        }

    def _has_reached(self, frame: int) -> bool:
        ahead = (rows[-1]["frame"] - frame if rows else -1 for rows in self._rows.values())
        return all(each % FRAME_NUMBERS < FRAME_NUMBERS // 2 for each in ahead)

    def _conditions(self) -> dict[str, Any]:
        found: dict[str, list[float]] = {}
        for index, name in enumerate(SOURCES):
            at_relay = (each["sources"][index] for each in self._states["relay"])
            up = [each["hop_snr_db"] for each in at_relay if each["state"] == "heard"]
            down = [e["hop_snr_db"] for e in self._states[name] if e["state"] != "searching"]
            found |= {f"snr_up{index + 1}": up, f"snr_down{index + 1}": down}
        for name, states in self._states.items():
            found |= {f"{name}_{key}": [e[key] for e in states] for key in ("tx_gain", "rx_gain")}
        known = {key: [v for v in values if v is not None] for key, values in found.items()}
        return {"medians": {key: median(each) if each else None for key, each in known.items()}}


def _way(rows: list[Message]) -> dict[str, Any]:
    """Sums over the frames that arrived at one source."""
    rows = [row for row in rows if not row["lost"]]
    sums = {
        key: sum(row[key] for row in rows)
        for key in ("mse", "bits", "bit_errors", "bytes", "packet_loss", "streams")
    }
    counts = {key: dict(Counter(row[key] for row in rows)) for key in ("method", "mcs")}
    return {"frames": len(rows), "time": rows[0]["time"] if rows else None} | sums | counts
