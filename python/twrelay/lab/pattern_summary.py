"""Means of a test pattern's log, for each method."""

from collections import Counter, defaultdict
from typing import Any

_MEANS = ("mse", "predicted_mse", "ber", "packet_loss")


class PatternSummary:
    def __init__(self) -> None:
        self._sums: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, row: dict[str, Any]) -> None:
        if not row["lost"]:
            self._sums[row["method"]].update({"frames": 1, **{key: row[key] for key in _MEANS}})

    def report(self) -> list[dict[str, Any]]:
        return [
            {"method": method, "frames": count, **{key: sums[key] / count for key in _MEANS}}
            for method, sums in list(self._sums.items())
            if (count := sums["frames"])
        ]
