"""Runs one node or all three for a moment, and puts what they measure in the order of urgency."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ...protocol.frame.settings import NODES
from ..config import Config
from ..fleet import Fleet
from ..health import LOST_REFERENCE
from ..node_run import NodeRun
from ..node_state import Status
from ..station import Job
from ..steering import Message
from . import Finding, worded
from .gains import check_gains
from .host import check_rate, check_turnaround
from .measurement import host_of, reception_of, settled
from .probe import Probe

LINK = "link"
_ROUND_TRIPS = 6  # of which a source needs three to join
_MANY_HITS = 0.01  # of the symbols
_PULSE_SECONDS = 2.2  # in which two pulses must have come


@dataclass
class _Run:
    radio: dict[str, Any] = field(default_factory=dict)  # its facts
    reports: list[Status] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)

    def add(self, report: Status, advice: list[str]) -> None:
        self.reports.append(report)
        self.advice += advice

    def has_lasted(self, seconds: float) -> bool:
        return bool(self.reports and self.reports[-1]["radio_seconds"] >= seconds)


def check_radio(config: Config, node: str, seconds: float) -> list[Finding]:
    """`node` may be `LINK` for all three, which are started as `twrelay experiment` does it."""
    settings = config.settings
    seconds = max(seconds, _ROUND_TRIPS * settings.round_trip * settings.frame_seconds)
    try:
        runs = _run_link(config, seconds) if node == LINK else _run_node(config, node, seconds)
        return _diagnose(config, runs)
    except (ValueError, RuntimeError) as error:
        found, _, change = str(error).rpartition("; ")
        change, found = (change, found) if found else ("mend that first", change)
        return [Finding("Radio", "error", found, change, node=None if node == LINK else node)]


def _run_node(config: Config, node: str, seconds: float) -> dict[str, _Run]:
    running = NodeRun(config, node, Job.of(config, node), None, None)
    probe, run = Probe(running, controls_power=False), _Run(running.radio.facts())
    running.execute(
        None,
        lambda status, advice: run.add(status | probe.take(), advice),
        until=lambda: run.has_lasted(seconds),
    )
    return {node: run}


def _run_link(config: Config, seconds: float) -> dict[str, _Run]:
    mcs = config.mcs if config.settings.protocol > 1 else "qpsk-1/2"  # which cannot adapt a pattern
    with Fleet(config, mcs, probe=True, adapt=False) as fleet:
        runs = {node: _Run(fleet.facts[node]["radio"]) for node in NODES}

        def take(node: str, message: Message) -> None:
            if "status" in message:
                runs[node].add(message["status"], message["advice"])

        fleet.listener = take
        fleet.steer({})
        fleet.wait(lambda: all(run.has_lasted(seconds) for run in runs.values()))
    return runs


def _diagnose(config: Config, runs: dict[str, _Run]) -> list[Finding]:
    """Each fault falsifies what comes after it: clipping, the rate, the turnaround, the gains."""
    kept = {node: settled(run.reports) for node, run in runs.items()}
    hosts = {node: host_of(reports) for node, reports in kept.items()}
    receptions = {n: reception_of(config, n, kept[n], run.radio) for n, run in runs.items()}
    rates = [check_rate(config.settings, node, host) for node, host in hosts.items()]
    rates.sort(key=lambda each: each.settings.get("link", {}).get("sample_rate", 1e12))
    turnarounds = [
        check_turnaround(config.settings, node, host, bool(receptions[node].heard))
        for node, host in hosts.items()
        if all(each.level == "ok" for each in rates)
    ]
    turnarounds.sort(key=lambda each: -each.settings.get(str(each.node), {}).get("turnaround", 0))
    hosts_hold = all(each.level != "error" for each in (*rates, *turnarounds))
    clipping, gains, changes = check_gains(config.radios, receptions, hosts_hold)
    findings = [
        *(each for node, run in runs.items() for each in _radio(node, run)),
        *clipping,
        *rates,
        *(each for each in turnarounds if each.level != "warning"),
        *gains,
        *(each for each in turnarounds if each.level == "warning"),
        *(_interference(node, kept[node][-1]) for node in runs if receptions[node].heard),
    ]
    return worded(findings, changes)


def _radio(node: str, run: _Run) -> Iterator[Finding]:
    radio = run.radio
    found = (
        f"{radio['board']}, with a master clock of {radio['master_clock_rate'] / 1e6:g} MHz, "
        f"an LO offset of {radio['lo_offset'] / 1e6:g} MHz and a filter of "
        f"{radio['bandwidth'] / 1e6:g} MHz"
    )
    yield Finding("Radio", "ok", found, node=node)
    if LOST_REFERENCE in run.advice:
        found, _, change = LOST_REFERENCE.partition(": ")
        yield Finding("Reference", "error", found, change, node=node)
    elif radio["clock_source"] != "internal":
        yield Finding("Reference", "ok", f"locked to {radio['clock_source']}", node=node)
    pulses = {each["last_pulse"] for each in run.reports}
    if None not in pulses and len(pulses) == 1 and run.has_lasted(_PULSE_SECONDS):
        change = "check its cable, or leave time_source out, since the link needs no common time"
        yield Finding("Time source", "warning", "no pulse per second arrives", change, node=node)


def _interference(node: str, report: Status) -> Finding:
    found = f"bursts of others hit {report['hit_share']:.1%} of the symbols"
    found += "".join(f", and there is a tone at {hz / 1e3:+.0f} kHz" for hz in report["tones_hz"])
    if report["hit_share"] < _MANY_HITS and not report["tones_hz"]:
        return Finding("Interference", "ok", found, node=node)
    return Finding("Interference", "warning", found, "try another frequency", node=node)
