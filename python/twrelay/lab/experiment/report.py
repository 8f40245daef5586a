"""What an experiment's results say of their conditions, and how they are drawn."""

from typing import Any

from ...common.antennas import as_product
from ...experiments.sweep.result import SweepResult
from ...experiments.sweep.rows import MOSTLY, Row
from ...protocol.coding.mcs import AUTO
from ..air_socket import is_virtual
from .plan import SIDES, Plan

_MANY_FAULTS = 0.02  # a frame


def describe(plan: Plan, boards: list[str]) -> str:
    config, settings, radios = plan.config, plan.config.settings, plan.config.radios.values()
    parts = [f"{as_product(settings.antennas)} antennas"]
    parts.append(f"{settings.sample_rate / 1e6:g} MS/s at {settings.carrier / 1e9:g} GHz")
    parts += [f"MCS {config.mcs}"] * ("mcs" not in plan.vary)
    for side in (each for each in SIDES if each not in plan.vary):
        parts.append(f"{side} {_listed([_gain(plan, node, side) for node in config.radios])}")
    parts += ["power control"] * any(each.power_control for each in radios)
    if any(map(is_virtual, radios)):
        air = {"radio": "typical"} | config.air
        parts.append(f"virtual {air.pop('radio')} radios")
        parts += [f"{key} {getattr(each, 'name', each)}" for key, each in air.items()]
    else:
        parts.append(f"{_listed(boards)} radios")
    parts.append(f"{plan.visits} visits of {plan.frames} frames a point")
    return ", ".join(parts)


def _gain(plan: Plan, node: str, side: str) -> str:
    radio = plan.config.radios[node]
    if f"{node}.{side}" in plan.vary:
        return "varied"
    return AUTO if side == "rx_gain" and radio.auto_rx_gain else f"{max(getattr(radio, side)):g}"


def _listed(texts: list[str]) -> str:
    return "/".join(texts[:1] if len(set(texts)) == 1 else texts)


def caveats(plan: Plan, rows: list[Row]) -> list[str]:
    def count(is_so: Any) -> int:
        return sum(map(bool, map(is_so, rows)))

    found = []
    if failed := count(lambda row: row["failed"]):
        found.append(f"at {failed} points the link was down in some visits: see `failed`")
    if others := count(
        lambda row: row["method_share"] is not None and row["method_share"] < MOSTLY
    ):
        found.append(
            f"at {others} points the method precoded under {MOSTLY:.0%} of the frames (see "
            "`method_share`): its precoders did not get through, or the relay fell back on stale "
            "CSI, which fallback = false forbids"
        )
    if broken := count(lambda row: row["design_failures"]):
        found.append(
            f"at {broken} points some designs failed, and older ones stayed: see "
            "`design_failures`, and relay.log for the cause"
        )
    if slow := count(lambda row: row["host_faults"] > _MANY_FAULTS * row["frames"]):
        found.append(
            f"at {slow} points the hosts were late or lost samples, which costs goodput (see "
            "`host_faults`): raise turnaround, or lower sample_rate"
        )
    if any(plan.mcs(point) == AUTO for point in plan.points):
        found.append(
            "with mcs auto, BER and Total-MSE are of other schemes and streams at each point"
        )
    return found


class ExperimentResult(SweepResult):
    """What `experiment` returns. The keys of `twrelay experiment --json` are attributes."""

    def __repr__(self) -> str:
        return f"<Experiment with {', '.join(self.settings['labels'])}: {len(self.rows)} rows>"

    def _axes(self) -> dict[str, list[Any]]:
        """The gains come first, so that one of them is the x axis unless it has fewer values."""
        vary = self.settings["vary"]
        keys = sorted(vary, key=lambda key: key == "mcs")
        axes = {key: vary[key] for key in keys if key != "method"}
        return axes or {"label": self.settings["labels"]}
