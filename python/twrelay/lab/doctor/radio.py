"""Runs the node itself for a moment, and measures its radio and its host."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...protocol.frame.tx_context import TxContext
from ..config import Config
from ..node_run import NodeRun
from ..station import Job
from . import Finding

_TARGET_RMS = 0.1
_TARGET_SNR_DB, _LEAST_SNR_DB = 30.0, 20.0
_GAIN_TOLERANCE_DB = 5.0
_SETTLING_SECONDS = 0.5
_SAFETY = 1.5


@dataclass
class _Measured:
    latencies: list[float] = field(default_factory=list)  # from a sample to its answer, in seconds
    levels: list[float] = field(default_factory=list)
    speed: float = 1.0  # of the radio's clock, against the host's
    status: dict[str, Any] = field(default_factory=dict)


def check_radio(config: Config, node: str, seconds: float) -> Iterator[Finding]:
    job = Job(config.mcs, method=config.method, options=config.options)
    try:
        run = NodeRun(config, node, job, None, None)
        yield Finding("Radio", "ok", "it has the channels, the rate and the frequency")
        measured = _measure(run, seconds)
    except (ValueError, RuntimeError) as error:
        found, _, change = str(error).rpartition("; ")
        yield Finding("Radio", "error", found or change, change if found else "mend that first")
        return
    yield _rate(config, measured)
    yield _turnaround(config, node, measured)
    received = _snrs(measured.status)
    yield _receive_gain(config, node, run, measured, bool(received))
    for sender, snr in received.items():
        yield _transmit_gain(config, sender, snr)
    if not received:
        other = "a source" if node == "relay" else "the relay"
        change = f"start {other} with `twrelay node`, or raise its tx_gain, and run this again"
        yield Finding("Signal", "warning", f"{other} is not heard", change)


def _measure(run: NodeRun, seconds: float) -> _Measured:
    measured = _Measured()
    marks: list[tuple[float, float]] = []

    def time_reply(tx_context: TxContext) -> None:
        now = run.radio.source.get_time_now()
        elapsed = (
            now.get_full_secs() - tx_context.origin[0] + now.get_frac_secs() - tx_context.origin[1]
        )
        if tx_context.now / tx_context.rate > min(_SETTLING_SECONDS, seconds / 2):
            measured.latencies.append(elapsed - tx_context.now / tx_context.rate)
            measured.levels.append(run.station.node.receiver.listener.rms)
            marks.append((elapsed, time.monotonic()))

    run.station.node.transmitter.on_context = time_reply
    run.execute(seconds, lambda status, advice: None)
    if len(marks) < 2:
        raise RuntimeError(f"{seconds:g} s was too short to measure; raise --seconds")
    measured.speed = (marks[-1][0] - marks[0][0]) / (marks[-1][1] - marks[0][1])
    measured.status = run.status()
    return measured


def _rate(config: Config, measured: _Measured) -> Finding:
    rate, overflows = config.settings.sample_rate, measured.status["overflows"]
    if overflows:
        found = f"the host lost samples at {rate / 1e6:g} MS/s; overflows: {overflows}"
        return Finding("Rate", "error", found, f"try sample_rate = {rate / 2:g} on all nodes")
    slowed = f", on a clock at {measured.speed:.2f} of true speed" * (measured.speed < 0.9)
    return Finding("Rate", "ok", f"{rate / 1e6:g} MS/s with no sample lost{slowed}")


def _turnaround(config: Config, node: str, measured: _Measured) -> Finding:
    worst, allowed = max(measured.latencies), config.settings.turnaround
    found = (
        f"the host answers in {1e3 * np.median(measured.latencies):.0f} ms, at worst "
        f"{1e3 * worst:.0f} ms, which leaves {1e3 * (allowed - worst):.0f} ms; "
        f"late bursts: {measured.status['late']}"
    )
    if _SAFETY * worst <= allowed and not measured.status["late"]:
        return Finding("Turnaround", "ok", found)
    needed = max(2 * worst, _SAFETY * allowed)
    change = f"set turnaround = {needed:.2f} under [{node}], in every host's copy of the file"
    return Finding("Turnaround", "error" if measured.status["late"] else "warning", found, change)


def _snrs(status: dict[str, Any]) -> dict[str, float]:
    if "sources" not in status:
        return {} if status["frame"] < 0 else {"relay": status["snr_db"]}
    return {f"source{i}": s["snr_db"] for i, s in enumerate(status["sources"], 1) if s["snr_db"]}


def _receive_gain(
    config: Config, node: str, run: NodeRun, measured: _Measured, received: bool
) -> Finding:
    level, clipped = float(np.quantile(measured.levels, 0.9)), measured.status["clipped"]
    found = f"{'signal' if received else 'noise'} at {level:.3g} RMS, {clipped:.1%} clipped"
    change_db = 20 * np.log10(_TARGET_RMS / max(level, 1e-5))
    if clipped > 0.1:  # clipping hides how strong it really is
        change_db -= 10
    # Without a signal, only a level that is too high says anything.
    if (abs(change_db) if received else -change_db) < _GAIN_TOLERANCE_DB:
        return Finding("Receive level", "ok", found)
    limits = run.radio.source.get_gain_range(0)
    wanted = np.mean(config.radios[node].rx_gain) + change_db
    gain = min(max(wanted, limits.start()), limits.stop())
    change = f"set rx_gain = {gain:.0f} under [{node}]"
    if wanted < limits.start() - 1:
        change += f", and add {gain - wanted:.0f} dB of attenuation"
    return Finding("Receive level", "error" if clipped > 1e-3 else "warning", found, change)


def _transmit_gain(config: Config, sender: str, snr_db: float) -> Finding:
    check, found = f"Signal from {sender}", f"its control channel has {snr_db:.0f} dB of SNR"
    if snr_db >= _LEAST_SNR_DB:
        return Finding(check, "ok", found)
    gain = np.mean(config.radios[sender].tx_gain) + _TARGET_SNR_DB - snr_db
    change = f"once the receive level is right, try tx_gain = {gain:.0f} under [{sender}]"
    return Finding(check, "warning", found, change)
