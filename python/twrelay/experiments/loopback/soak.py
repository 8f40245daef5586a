"""A long run that keeps nothing for each frame, and watches for hangs, wrong bytes and leaks."""

import math
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnuradio import gr

from ...blocks.runtime import failures
from ...common.checks import whole_number
from ...emulator.air import Air
from ...emulator.radios import find_radio
from ...emulator.timing import MAX_SECONDS
from ...nodes.relay_node import relay_node
from ...nodes.source_node import source_node
from ...protocol.frame.sequences import FRAME_NUMBERS
from ...protocol.frame.settings import NODES, RELAY
from ...protocol.phy.ofdm.settings import OfdmSettings
from ...protocol.source import Source
from .on_air import connect_to_air
from .vitals import MOST_POWER, Deliveries, PeakPower, allowed_outage

_PARTS = 10  # of the run; memory and time are noted after each
_SETTLED_PART = 2  # by its end the buffers have been touched and the caches are full
_MOST_GROWTH_MB = 8.0
_HANG_SECONDS = 120.0


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


class Soak(gr.top_block):
    """Building it checks the arguments and raises ValueError; `execute` runs it.

    `first_frame` is the number of the relay's first frame. `numerology` goes to `OfdmSettings`,
    and `air_options` to `Air`.
    """

    def __init__(
        self,
        frames: int,
        antennas: tuple[int, ...] = (2, 2),
        radio: str = "harsh",
        first_frame: int = 0,
        seed: int = 0,
        numerology: dict[str, Any] | None = None,
        **air_options: Any,
    ) -> None:
        super().__init__("soak")
        self._radio = radio
        turnaround = find_radio(radio, air_options.get("turnaround")).turnaround
        self.settings = settings = OfdmSettings(antennas, turnaround=turnaround, **numerology or {})
        self._frames = whole_number("frames", frames, 1, int(MAX_SECONDS / settings.frame_seconds))
        self._first = whole_number("first_frame", first_frame, 0, FRAME_NUMBERS - 1)
        # An air that ends by itself gives the same counts in every run.
        starts = Air(settings, radio=radio, seed=seed, **air_options).starts
        seconds = min(starts[RELAY] + self._frames * settings.frame_seconds, MAX_SECONDS)
        self.air = Air(settings, radio=radio, seed=seed, seconds=seconds, **air_options)
        self._power = PeakPower(settings)
        self._deliveries = [Deliveries(self._first) for _ in range(2)]
        self._ends = [
            Source(
                settings,
                index + 1,
                seed=seed,
                meter=self._power,
                session=(2 * seed + index) % 2**32,
                on_progress=deliveries.listen,
            )
            for index, deliveries in enumerate(self._deliveries)
        ]
        self.relay = relay_node(settings, meter=self._power)
        self.relay.receiver.modem.frame = self._first
        connect_to_air(self, self.air, [*map(source_node, self._ends), self.relay])
        self._parts: list[dict[str, float]] = []
        self._done = 0
        self._moved_at = self._cpu_before = 0.0
        self._hung = False

    def execute(self, progress: Callable[[int, int], None] = lambda done, total: None) -> None:
        def over() -> bool:
            self._look()
            progress(self._done, self._frames)
            return self._hung

        self._moved_at, self._cpu_before = time.monotonic(), time.process_time()
        failures.run(self, until=over)
        if not self._hung:
            over()  # the last frames came after the last poll

    def _look(self) -> None:
        done = math.floor(
            (self.air.now - self.air.starts[RELAY]) / self.settings.frame_seconds + 1e-3
        )
        if done > self._done:
            self._done, self._moved_at = done, time.monotonic()
        self._hung = time.monotonic() - self._moved_at > _HANG_SECONDS
        while len(self._parts) < min(self._done * _PARTS // self._frames, _PARTS):
            self._parts.append(
                {
                    "frames": self._done,
                    "cpu_seconds": time.process_time() - self._cpu_before,
                    "megabytes": resident_megabytes(),
                    "python_blocks": sys.getallocatedblocks(),
                }
            )

    def report(self) -> dict[str, Any]:
        counters = [end.traffic.counters for end in self._ends]
        radios = [self.air.counters(node) for node in NODES]
        memory = [part["megabytes"] for part in self._parts[_SETTLED_PART - 1 :]]
        # What is on the air now has yet to be forwarded and decoded.
        last = self._first + self._done - 2 * self.settings.round_trip
        result = {
            "radio": self._radio,
            "turnaround": self.settings.turnaround,
            "interference": self.air.interference,
            "frames": self._done,
            "frame_wraps": (self._first + self._done) // FRAME_NUMBERS,
            "announcements": self.relay.scheduler.relay.announcer.count,
            "overflows": sum(each.overflows for each in radios),
            "late_bursts": sum(each.late_bursts for each in radios),
            "breaches": sum(each.breaches + each.non_finite for each in radios),
            "bytes_delivered": [each.bytes_delivered for each in counters],
            "bytes_wrong": sum(each.bytes_wrong for each in counters),
            "restarts": sum(each.restarts for each in counters),
            "design_failures": self.relay.controller.failures,
            "longest_outage": max(each.longest_outage(last) for each in self._deliveries),
            "allowed_outage": allowed_outage(self.settings),
            "peak_power": max(self._power.peaks),
            "memory_growth": memory[-1] - memory[0] if memory else 0.0,
            "parts": self._parts,
        }
        return result | {"faults": self._faults(result)}

    def _faults(self, result: dict[str, Any]) -> list[str]:
        checks = {
            f"the flowgraph hung for {_HANG_SECONDS:.0f} s": self._hung,
            "{bytes_wrong} bytes were wrong": result["bytes_wrong"],
            "the streams started again {restarts} times": result["restarts"],
            "{design_failures} designs failed": result["design_failures"],
            "nodes did {breaches} things that a USRP refuses": result["breaches"],
            "no packet arrived for {longest_outage} frames": (
                result["longest_outage"] > result["allowed_outage"]
            ),
            "a node sent {peak_power:.2f} times its power": result["peak_power"] > MOST_POWER,
            "memory grew by {memory_growth:.0f} MB": (
                # Until then, buffers are still being touched for the first time.
                self._frames >= 5000 and result["memory_growth"] > _MOST_GROWTH_MB
            ),
        }
        return [text.format(**result) for text, found in checks.items() if found]
