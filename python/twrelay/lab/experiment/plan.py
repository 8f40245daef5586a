"""The points of a configuration's [experiment]."""

import math
import os
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from ...common.checks import real_number, whole_number
from ...common.user_code import split_reference
from ...experiments.engine.code import digest
from ...protocol.coding.mcs import named
from ...protocol.control.planner import Planner
from ...protocol.frame.settings import NODES
from ...protocol.phy.ofdm.gain_control import AUTO
from ..config import Config, tables_of

Point = dict[str, Any]  # a value for each key that is varied
SIDES = ("tx_gain", "rx_gain")
_KEYS = (*SIDES, *(f"{node}.{side}" for node in NODES for side in SIDES), "mcs", "method")
_MOST_POINTS, _MOST_VISITS, _MOST_SECONDS = 1000, 1000, 3600
_LONGEST_VISIT = 1 << 15  # frames, inside the wrap of their numbers
_LEAST_FRAMES = 2  # of a visit; one for each source, if they take turns
_OF_THE_HOSTS = ("launch", "program")


class Plan:
    """Raises ValueError. The methods change fastest in `points`, so that they are neighbours."""

    def __init__(self, config: Config) -> None:
        self.config, table = config, config.experiment
        try:
            self.seconds = real_number("seconds", table.get("seconds", 2), 1e-3, _MOST_SECONDS, "s")
            self.visits = whole_number("visits", table.get("visits", 4), 1, _MOST_VISITS)
            self.vary = self._read_axes(table.get("vary", {}))
            self.frames = self._frames_a_visit()
        except ValueError as error:
            raise ValueError(f"{config.path}: [experiment] {error}") from None
        keys = sorted(self.vary, key=_KEYS.index)
        self.points = [
            dict(zip(keys, values, strict=True))
            for values in product(*(self.vary[key] for key in keys))
        ]

    def _frames_a_visit(self) -> int:
        settings = self.config.settings
        slots = len(settings.slots)
        frames = slots * round(self.seconds / self.visits / settings.frame_seconds / slots)
        if not _LEAST_FRAMES <= frames <= _LONGEST_VISIT:
            raise ValueError(
                f"seconds over visits is {frames} frames, and must be from {_LEAST_FRAMES} to "
                f"{_LONGEST_VISIT}"
            )
        return frames

    def _read_axes(self, given: dict[str, Any]) -> dict[str, list[Any]]:
        axes = dict(_flattened(given))
        for key, values in axes.items():
            if key not in _KEYS:
                raise ValueError(
                    f"vary has no key {key!r}. A running node can change method, mcs, tx_gain and "
                    "rx_gain; or one node's gain, such as source2.tx_gain"
                )
            if not isinstance(values, list) or not values:
                raise ValueError(f"vary.{key} must be a list of values, not {values!r}")
        if (count := math.prod(map(len, axes.values()))) > _MOST_POINTS:
            raise ValueError(f"vary makes {count} points, and the limit is {_MOST_POINTS}")
        for key, values in axes.items():
            for value in values:
                self._check(key, value)
            if len(set(values)) < len(values):
                raise ValueError(f"vary.{key} has a value twice")
        return axes

    def _check(self, key: str, value: Any) -> None:
        config = self.config
        if key.endswith("gain"):
            if isinstance(value, bool | str) and (value != AUTO or "tx" in key):
                raise ValueError(f"vary.{key} must hold numbers, not {value!r}")
            if value != AUTO:
                real_number(f"vary.{key}", value, -200, 200, "dB")
        elif not isinstance(value, str):
            raise ValueError(f"vary.{key} must hold names in quotes, not {value!r}")
        elif key == "mcs":
            named(value, config.settings.mcs_table)
        else:
            method = self.method({"method": value})
            Planner(config.settings, method, **config.options_for(method))

    def method(self, point: Point) -> str:
        """A file of the user's is looked for beside the configuration."""
        if "method" in point and (reference := split_reference(point["method"])):
            return f"{self.config.path.parent / reference[0]}:{reference[1]}"
        return str(point.get("method", self.config.method))

    def mcs(self, point: Point) -> str:
        return str(point.get("mcs", self.config.mcs))

    def gains(self, point: Point, node: str) -> dict[str, Any]:
        """Those that are varied. A node's own key comes before the one for all."""
        found = {side: point.get(f"{node}.{side}", point.get(side)) for side in SIDES}
        return {side: gain for side, gain in found.items() if gain is not None}

    def check_gains(self, node: str, radio: dict[str, Any]) -> None:
        """Against the limits that its radio has turned out to have."""
        for point in self.points:
            for side, gain in self.gains(point, node).items():
                low, high = radio[f"{side}_limits"]
                if gain != AUTO and not low <= gain <= high:
                    raise ValueError(
                        f"{self.config.path}: [experiment] {side} must be from {low:g} to "
                        f"{high:g} dB at {node}, not {gain:g}"
                    )

    def fixed(self) -> dict[str, Any]:
        """All that results depend on, apart from their gains and MCS.

        That includes the list of methods: one that came later would not meet the same channel.
        """
        tables = tables_of(self.config.text)
        found = {
            f"{name}.{key}": value
            for name, table in tables.items()
            if name not in ("version", "experiment")
            for key, value in table.items()
            if key not in _OF_THE_HOSTS
        }
        found |= {"the methods": sorted(self.vary.get("method", [])) or None}
        for file in self._files():
            name = os.path.relpath(file, self.config.path.parent)
            found[f"the checksum of {name}"] = _checksum(file)
        return found | {"frames a visit (seconds over visits)": self.frames}

    def _files(self) -> set[Path]:
        """The user's functions and channels, as far as this host has them."""
        config = self.config
        functions = [*map(self.method, self.points), config.estimator, config.predictor]
        files = [found[0] for each in functions if each and (found := split_reference(each))]
        return {file for file in (*files, config.air.get("channel")) if file and file.is_file()}


def _checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return digest(iter(lambda: stream.read(1 << 20), b""))[:8]


def _flattened(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads source2.tx_gain as a table in a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", each) for inner, each in value.items())
        else:
            yield key, value
