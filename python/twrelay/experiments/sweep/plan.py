"""Checks a sweep, and makes a point of each curve at each combination of its axes' values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import TYPE_CHECKING, Any

from ...channels.sets import Channels
from ...common.antennas import Antennas, as_flag, by_node, check_antennas
from ...common.notices import once_each
from ...files.channels import ChannelFile
from ...precoding.methods import default_streams, method_name, method_options, resolve_streams
from ..engine.code import file_digest
from ..engine.shipping import Shipped, ship
from ..engine.work import as_json, key_of
from ..flags import dashed, parse_antennas, parse_streams
from .conditions import DEFAULT_CHANNELS, NEEDS, Conditions
from .curves import SETTINGS, Curve
from .flat import FlatPoint
from .plot import TITLES

if TYPE_CHECKING:
    from .coded import CodedPoint

MAX_POINTS = {"flat": 20_000, "ofdm": 500}
MAX_PER_CHANNEL = 10**6  # points × channels
_CODED_CHANNELS = 10
SIZES = ("source_antennas", "relay_antennas")  # which can only be varied
_BOTH = (
    "snr",
    "channels",
    "seed",
    "gain2",
    "normalize",
    "independent",
    "per_channel",
    "sample_rate",
    "subcarriers",
)
_FADING = ("k_factor", "correlation", "delay_spread", "doppler")
_LINK = (
    *("frames", "radio", "turnaround", "interference", "mcs", "one_way", "no_fallback"),
    *("lo_offset", "estimator", "predictor", "hold", "delay", "head_pad", "tail_pad"),
)
FLAGS = {
    "flat": tuple(each.name for each in fields(Conditions)),
    "ofdm": (*_BOTH, *_FADING, *_LINK, "fft_size", "prefix", "frame_symbols", "protocol", "preset"),
}


@dataclass(frozen=True)
class Entry:
    """What becomes a row."""

    curve: Curve  # with its antennas and streams resolved
    values: dict[str, Any]  # of the axes, under the row's keys
    point: "FlatPoint | CodedPoint"


class Plan:
    """Raises ValueError for a sweep that cannot run.

    `flags` hold at every point. `axes` has the values of "snr" and of what else is varied. Curves
    with equal antennas meet the same channels, symbols and noise at every point.
    """

    def __init__(
        self,
        curves: Sequence[Curve],
        axes: Mapping[str, Sequence[Any]],
        flags: Mapping[str, Any],
        phy: str = "flat",
        file: ChannelFile | None = None,
    ) -> None:
        self.curves, self.axes, self.flags, self.phy, self.file = curves, axes, flags, phy, file
        self._check_names()
        count = len(curves) * math.prod(map(len, axes.values()))
        if count > MAX_POINTS[phy]:
            raise ValueError(f"the sweep has {count} points, and the limit is {MAX_POINTS[phy]}")
        self._links, self._digest = None, None
        if file:
            self._links = Channels(*(h.reshape(-1, *h.shape[2:]) for h in file.channels))
            self._digest = file_digest(file)
        self._tried: set[str] = set()
        self._methods = {curve.label: ship(curve.method, curve.label) for curve in curves}
        names = sorted(axes, key=lambda name: name == "snr")
        with once_each():
            self.entries = [
                self._entry(curve, dict(zip(names, values, strict=True)))
                for curve in curves
                for values in product(*(axes[name] for name in names))
            ]
        if flags.get("per_channel") and count * self.channels > MAX_PER_CHANNEL:
            raise ValueError(f"--per-channel keeps {MAX_PER_CHANNEL} values of each figure at most")

    @property
    def channels(self) -> int:
        """The most that a point has."""
        usual = len(self._links.h1) if self._links else DEFAULT_CHANNELS
        given = self.flags.get("channels", usual if self.phy == "flat" else _CODED_CHANNELS)
        return max(self.axes.get("channels", [given]))

    @property
    def varied(self) -> list[str]:
        """The axes, under the rows' keys."""
        return list(self.entries[0].values)

    def idle_flags(self) -> list[str]:
        """A notice for each setting that changes nothing."""
        given = {*self.flags, *self.axes}
        found = [
            f"{name} has no effect without {needed}"
            for name, needed in NEEDS.items()
            if name in given and needed not in given
        ]
        if {"snr1", "snr2", "snr_relay"} <= given:
            found.append("snr has no effect, as each of the three nodes has its own")
        return found

    def first_entries(self) -> list[Entry]:
        """One for each curve."""
        return self.entries[:: len(self.entries) // len(self.curves)]

    def settings(self) -> dict[str, Any]:
        """All that the results depend on, as JSON would return it."""
        flags, is_flat = dict(self.flags), self.phy == "flat"
        for name in filter(flags.get, ("estimator", "predictor")):
            flags[name] = ship(flags[name], method_name(flags[name])).name
        curves = {
            entry.curve.label: vars(entry.curve)
            | {
                "method": (method := self._methods[entry.curve.label]).name,
                "method_file_digest": method.digest,
            }
            | {"options": {k: v for k, v in entry.curve.options.items() if k not in self.axes}}
            for entry in self.first_entries()
        }
        usual = {
            "symbols": Conditions.symbols if is_flat else None,
            "seed": 0,
            "gain2": 0,
            "normalize": False,
        }
        independent = flags.pop("independent", not is_flat)
        changed = {
            k: v for k, v in flags.items() if v != getattr(Conditions, k, False) or v is True
        }
        return as_json(
            {
                "phy": self.phy,
                "labels": list(curves),
                "curves": {
                    k: {n: v for n, v in c.items() if n != "label"} for k, c in curves.items()
                },
                "snr_db": self.axes["snr"],
                "vary": {name: values for name, values in self.axes.items() if name != "snr"},
                **usual | changed,
                "channels": self.channels,
                "reciprocal": None if self.file else not independent,
                "channel_file_digest": self._digest,
            }
        )

    def _check_names(self) -> None:
        labels = [curve.label for curve in self.curves]
        if not labels:
            raise ValueError("a sweep needs at least one method")
        for label in {label for label in labels if labels.count(label) > 1}:
            raise ValueError(f"{label} is in the sweep twice")
        other = "ofdm" if self.phy == "flat" else "flat"
        options = {name for curve in self.curves for name in method_options(curve.method)}
        known = {*FLAGS[self.phy], *SETTINGS, *SIZES} | options
        for name in (*self.flags, *self.axes):
            if name in FLAGS[other] and name not in known:
                raise ValueError(f"{dashed(name)} goes with --phy {other}")
            if name not in known or name in self.axes.keys() & {"normalize", "per_channel"}:
                raise ValueError(
                    f"--vary: {name!r} is neither a flag that can vary nor a method's option"
                )
        for name in self.axes.keys() & {"label", "bits", *TITLES}:
            raise ValueError(f"--vary: the rows have a {name!r} of their own; rename the option")
        asked = self.axes.get("independent", [self.flags.get("independent")])
        if self.file and any(asked):
            raise ValueError("independent G is for random fading; a channel file brings its own G")
        if self.file and False in asked and not self.file.channels.is_reciprocal:
            raise ValueError("reciprocal G is for random fading; this channel file has another G")

    def _entry(self, curve: Curve, values: dict[str, Any]) -> Entry:
        own = {name: value for name, value in values.items() if name in FLAGS[self.phy]}
        flags = {"channels": self.channels, **self.flags, **own}
        others = {name: value for name, value in values.items() if name not in own}
        curve = replace(curve, **{name: others[name] for name in SETTINGS if name in others})
        # A design may allow for the error, if it has an option of that name.
        curve = curve.with_options(others | {k: flags[k] for k in flags.keys() & {"csi_error"}})
        antennas = self._antennas(curve, others)
        if self.phy == "flat":
            self._conditions(flags)  # whose faults are not the curve's
        try:
            wanted = default_streams(curve.method, parse_streams(curve.streams))
            curve = replace(curve, antennas=antennas, streams=resolve_streams(wanted, antennas))
            method = self._methods[curve.label]
            curve = replace(curve, method=method.name)  # a function travels as `method` alone
            make = self._flat_point if self.phy == "flat" else self._coded_point
            point = make(curve, method, antennas, flags)
        except ValueError as error:
            named = curve.label in str(error)
            raise ValueError(str(error) if named else f"{curve.label}: {error}") from error
        shown = {"snr_db": float(values.pop("snr"))} | values
        return Entry(curve, shown, point)

    def _antennas(self, curve: Curve, varied: dict[str, Any]) -> Antennas:
        held = self.file.channels.antennas if self.file else None
        n1, n2, m = by_node(parse_antennas(curve.antennas) or held or (2, 2))
        n1, n2 = (varied.get("source_antennas", n) for n in (n1, n2))
        antennas = check_antennas((n1, varied.get("relay_antennas", m), n2))
        if held and antennas != held:
            raise ValueError(
                f"antennas is {as_flag(antennas)}, but the channel file has {as_flag(held)}"
            )
        return antennas

    def _conditions(self, flags: dict[str, Any]) -> Conditions:
        given = Conditions(**flags)
        if self._links:
            given.fading.refuse_with_file()
            if given.subcarriers is not None:
                raise ValueError(
                    "subcarriers is for random fading; each of a file's is one channel"
                )
            if given.channels > (held := len(self._links.h1)):
                raise ValueError(f"channels is {given.channels}, but the channel file holds {held}")
        return given

    def _flat_point(
        self, curve: Curve, method: Shipped, antennas: Antennas, flags: dict[str, Any]
    ) -> FlatPoint:
        given = self._conditions(flags)
        point = FlatPoint(curve, method, antennas, given, self._links, self._digest)
        # Only the method knows which antennas, streams and options it takes.
        is_exact = not (given.csi_error or given.doppler)
        if (trial := key_of(vars(curve) | {"exact": is_exact})) not in self._tried:
            self._tried.add(trial)
            true, known = (link[:1] for link in point.task(0).links())
            point.transmission(true, true if is_exact else known)
        return point

    def _coded_point(
        self, curve: Curve, method: Shipped, antennas: Antennas, flags: dict[str, Any]
    ) -> "CodedPoint":
        from .coded import coded_point  # which loads GNU Radio

        return coded_point(curve, method, self.file, flags)
