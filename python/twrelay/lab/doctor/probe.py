"""What the doctor measures on a running node, besides the node's own status."""

import os
import time
from collections import deque
from pathlib import Path
from typing import Any

from ...protocol.frame.tx_context import TxContext
from ..gain_setter import seconds_since
from ..node_run import NodeRun


def _idle_seconds() -> float:
    """So far, as a mean over the cores that this process may use."""
    cores = {f"cpu{number}" for number in os.sched_getaffinity(0)}
    rows = map(str.split, Path("/proc/stat").read_text().splitlines())
    ticks = [int(row[4]) + int(row[5]) for row in rows if row[0] in cores]
    return sum(ticks) / max(len(ticks), 1) / os.sysconf("SC_CLK_TCK")


class Probe:
    """It makes the receive gain automatic, so that a wrong one hides nothing.

    With `controls_power` a source also follows the relay's orders, so that it hides no partner.
    """

    def __init__(self, run: NodeRun, controls_power: bool) -> None:
        self._radio, gains = run.radio, run.radio.gain_control
        gains.auto = True
        gains.power_control |= controls_power and run.station.settings.wire.controls_power
        self._listener = run.station.node.receiver.listener
        self._latencies: deque[float] = deque(maxlen=4096)
        self._origin: tuple[int, float] | None = None
        run.station.node.transmitter.on_context = self._time_reply

    def _time_reply(self, context: TxContext) -> None:
        self._origin = context.origin
        now = seconds_since(context.origin, self._radio.source)
        self._latencies.append(now - context.now / context.rate)

    def take(self) -> dict[str, Any]:
        """`latencies` are from a sample to its answer, in seconds, since the last call."""
        source = self._radio.source
        return {
            "latencies": [self._latencies.popleft() for _ in range(len(self._latencies))],
            "burst": self._listener.burst,
            "radio_seconds": seconds_since(self._origin, source) if self._origin else 0.0,
            "wall_seconds": time.monotonic(),
            "cpu_seconds": time.process_time(),
            "idle_seconds": _idle_seconds(),
            "last_pulse": source.get_time_last_pps().get_full_secs()
            if self._radio.setup.time_source not in ("", "none", "internal")
            else None,
        }
