"""What a node says of itself, in `--json` and in its status line. See docs/reference/json.md."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ..protocol.frame.records import ChannelEstimate
from ..protocol.source import Source

Status = dict[str, Any]


def _hop_snr_db(channel: ChannelEstimate | None) -> float | None:
    """At one antenna, by the last sounding."""
    if not channel:
        return None
    power = float(np.vdot(channel.matrix, channel.matrix).real) / channel.matrix.size
    return 10 * math.log10(max(power - channel.variance, 1e-20) / max(channel.noise, 1e-20))


def _of_any_node(node: Any) -> Status:
    listener, gains = node.receiver.listener, node.receiver.gain_control
    _, rx_gain, tx_gain = gains.history[-1]
    return {
        "seconds": listener.seconds,
        "lock_seconds": node.receiver.watch.lock_seconds,
        "overflows": listener.gaps,
        "clipped": listener.clipped / max(listener.examined, 1),
        "hit_share": node.receiver.modem.hits.share(),
        "tones_hz": [tone * listener.rate for tone in listener.canceller.tones],
        "rx_rms": listener.rms,
        "rx_gain": rx_gain,
        "tx_gain": tx_gain,
        "gain_changes": gains.changes,
        "bursts": node.transmitter.bursts,
    }


def source_state(node: Any, source: Source) -> Status:
    status, modem, traffic = _of_any_node(node), node.receiver.modem, source.traffic
    methods = source.test_pattern.report() if source.test_pattern else []
    packets = None if source.test_pattern else asdict(traffic.counters)
    delivered = packets["bytes_delivered"] if packets else sum(row["bytes"] for row in methods)
    locked = status["seconds"] - (status["lock_seconds"] or status["seconds"])
    return (
        status
        | asdict(modem.status)
        | {
            "hop_snr_db": _hop_snr_db(modem.channel),
            "mcs": str(traffic.mcs),
            "streams": traffic.streams,
            "load_margin_db": traffic.judge.margin_db if packets else 0.0,
            "goodput": 8 * delivered / (locked * node.receiver.listener.rate) if locked else 0.0,
            "bits_delivered": 8 * delivered,
            **{
                key: None if packets else sum(row[key] for row in methods)
                for key in ("bits", "bit_errors")
            },
            "packets": packets,
            "methods": methods,
        }
    )


def relay_state(node: Any) -> Status:
    modem = node.receiver.modem
    sources = [
        {
            "state": "absent" if each.advance is None else "heard" if each.received else "timed",
            "snr_db": each.snr_db,
            "hop_snr_db": _hop_snr_db(each.channel),
            "rms": each.rms,
            "backoff": each.backoff,
            "advance": each.advance,
            "lost": each.lost,
        }
        for each in modem.sources
    ]
    offers = (each.offer for each in node.scheduler.relay.used)
    oldest = min(offer.plan.number if offer else 0 for offer in offers)
    return _of_any_node(node) | {
        "frame": modem.frame,
        "skipped": modem.skipped,
        "sources": sources,
        "method": node.scheduler.method,
        "designed": node.controller.planner.is_current(),
        "method_in_force": node.controller.planner.is_current(oldest),
        "method_share": node.scheduler.method_share,
        "missed_designs": node.scheduler.missed_designs,
        "design_failures": node.controller.failures,
        "last_design_failure": node.controller.last_failure or None,
    }
