"""What a probed node's reports say about its radio and its host, once its gain has settled."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import Any, NamedTuple

from ...protocol.frame.settings import NODES
from ...protocol.phy.ofdm.gain_control import Limits
from ...protocol.phy.ofdm.level import decibels, unclipped
from ..config import Config
from ..node_state import Status

_LATE_SHARE = 0.02  # of the bursts
_HEARD_SHARE = 0.1  # of the reports, for a sender to count as heard


class Hop(NamedTuple):
    """One sender's decoded bursts, at the power that the file gives it."""

    level_db: float  # at a receive gain of 0 dB
    snr_db: float
    backoff: float = 0.0  # by which the file's own power control has lowered it
    is_heard: bool = True  # or else it is inferred from the other direction


@dataclass(frozen=True)
class Reception:
    rx_limits: Limits
    tx_limits: Limits
    level_db: float  # at a receive gain of 0 dB: of all hops, or without one of whatever is there
    hops: dict[str, Hop] = field(default_factory=dict)  # by sender
    is_unanswered: bool = False  # a source hears the relay, which does not hear it

    @property
    def heard(self) -> list[str]:
        return [sender for sender, hop in self.hops.items() if hop.is_heard]


@dataclass(frozen=True)
class Host:
    latencies: list[float]  # from a sample to its answer, in seconds
    bursts: int
    late: int
    overflows: int
    share: float  # of the radio's samples, that the node took
    speed: float  # of the radio's clock, against the host's
    cores: float  # that the node uses
    idle: float  # the share of the time in which its cores have nothing to do

    @property
    def is_late(self) -> bool:
        return self.late > max(_LATE_SHARE * self.bursts, 1)


def settled(reports: list[Status]) -> list[Status]:
    """The second half. Raises RuntimeError if that is too little."""
    half = reports[-1]["radio_seconds"] / 2 if reports else 0
    kept = [each for each in reports if each["radio_seconds"] >= half > 0]
    if len(kept) < 2 or not any(each["latencies"] for each in kept):
        raise RuntimeError("the run was too short to measure; raise --seconds")
    return kept


def host_of(reports: list[Status]) -> Host:
    def rise(key: str) -> Any:
        return reports[-1][key] - reports[0][key]

    return Host(
        [latency for each in reports for latency in each["latencies"]],
        rise("bursts"),
        rise("late") + rise("underflows"),
        rise("overflows"),
        rise("seconds") / max(rise("radio_seconds"), 1e-9),
        rise("radio_seconds") / rise("wall_seconds"),
        rise("cpu_seconds") / rise("wall_seconds"),
        rise("idle_seconds") / rise("wall_seconds"),
    )


def reception_of(
    config: Config, node: str, reports: list[Status], radio: dict[str, Any]
) -> Reception:
    limits = tuple(radio["rx_gain_limits"]), tuple(radio["tx_gain_limits"])
    found: dict[str, list[Hop]] = {}
    for report in reports:
        if not report["burst"]:
            continue
        hops = _uplinks(config, report) if node == "relay" else _downlink(report)
        for sender, hop in hops.items():
            found.setdefault(sender, []).append(hop)
    hops = {
        sender: _median(each)
        for sender, each in sorted(found.items())
        if len(each) >= _HEARD_SHARE * len(reports)
    }
    level = sum_db(*(each.level_db for each in hops.values())) if hops else None
    return Reception(
        *limits,
        median(map(_level_db, reports)) if level is None else level,
        hops,
        sum(each.get("state") == "ranging" for each in reports) > len(reports) / 2,
    )


def _median(hops: list[Hop]) -> Hop:
    level_db, snr_db, backoff = (median(hop[part] for hop in hops) for part in range(3))
    return Hop(level_db, snr_db, backoff)


def sum_db(*levels_db: float) -> float:
    return 10 * math.log10(sum(10 ** (each / 10) for each in levels_db))


def _level_db(report: Status) -> float:
    rms, gain = report["burst"] or (report["rx_rms"], report["rx_gain"])
    return float(decibels(unclipped(rms)) - gain)


def _downlink(report: Status) -> dict[str, Hop]:
    if report["state"] == "searching" or report["hop_snr_db"] is None:
        return {}
    return {"relay": Hop(_level_db(report), report["hop_snr_db"])}


def _uplinks(config: Config, report: Status) -> dict[str, Hop]:
    """The soundings tell each source's share of the level."""
    heard = {
        name: each
        for name, each in zip(NODES, report["sources"], strict=False)
        if each["state"] == "heard" and each["hop_snr_db"] is not None
    }
    hops = {}
    for name, each in heard.items():
        share = decibels(each["rms"]) - sum_db(*(decibels(e["rms"]) for e in heard.values()))
        backoff = each["backoff"] or 0
        probes = 0 if config.radios[name].power_control else backoff  # it asked for that
        level_db = _level_db(report) + share + probes
        hops[name] = Hop(level_db, each["hop_snr_db"] + probes, backoff - probes)
    return hops
