"""Turns a running node's counters into advice, each piece given once."""

import time
from collections.abc import Callable
from typing import Any

LOST_REFERENCE = "the radio has lost its reference: check the cable, or leave clock_source out"
_SILENCE_SECONDS = 10.0  # of the host's time without a sample
_LEAST_EVENTS = 5
_EVENT_SHARE = 0.02  # of the bursts


class Health:
    """`held_up` gives the reason if it is the node itself that takes no samples."""

    def __init__(
        self,
        node: str,
        held_up: Callable[[], str | None] = lambda: None,
        lacks_reference: Callable[[], bool] = lambda: False,
    ) -> None:
        self._node, self._held_up, self._lacks_reference = node, held_up, lacks_reference
        self._asked_at = 0.0  # for the reference
        self._given: set[str] = set()
        self._seconds, self._moved_at = 0.0, time.monotonic()

    def advice(self, status: dict[str, Any], *further: str, clips: bool = False) -> list[str]:
        """Raises RuntimeError if the radio has stopped. `further` advice is given once too."""
        if status["seconds"] > self._seconds:
            self._seconds, self._moved_at = status["seconds"], time.monotonic()
        elif time.monotonic() - self._moved_at > _SILENCE_SECONDS:
            cause = self._held_up() or "the radio has given no samples"
            raise RuntimeError(f"{cause} for {_SILENCE_SECONDS:g} s")
        if is_due := self._seconds >= self._asked_at + 1:
            self._asked_at = self._seconds
        often = max(_LEAST_EVENTS, _EVENT_SHARE * status["bursts"])
        findings = {
            f"the receiver is clipping: lower rx_gain under [{self._node}]": clips,
            LOST_REFERENCE: is_due and self._lacks_reference(),
            "bursts reach the radio late: raise turnaround on all nodes, or lower sample_rate": (
                status["late"] >= often
            ),
            "the host is losing received samples: lower sample_rate, or close other programs": (
                status["overflows"] >= often
            ),
            "bursts break off on the way to the radio: lower sample_rate, or check its cable": (
                status["underflows"] + status["dropped"] >= often
            ),
            "designs take longer than a frame, so old ones stay: use the method direct": (
                status.get("missed_designs", 0) >= max(often, status["bursts"] / 2)
            ),
            "the host is falling behind, so under the MCS auto this source asks for less than the "
            "channel could carry: lower sample_rate, or close other programs": (
                status.get("load_margin_db", 0) > 0
            ),
            **dict.fromkeys(further, True),
        }
        new = [text for text, found in findings.items() if found and text not in self._given]
        self._given.update(new)
        return new
