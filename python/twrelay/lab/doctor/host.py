"""Whether the hosts keep up: with the sample rate, and then with the turnaround."""

import math
from statistics import median

from ...protocol.phy.ofdm.settings import OfdmSettings
from ..radio_config import RadioConfig
from . import Finding
from .measurement import Host

_LEAST_SHARE = 0.9  # of the samples; below it, a backlog is growing
_LOAD = 0.3  # of the rate that a host manages: overloaded, it skips much of its work
_LEAST_IDLE = 0.1
_BUFFERED_SECONDS = 0.15  # beyond which a burst may have waited for room in the radio
_SAFETY = 1.5
_EVERYWHERE = "{}, in every copy of the file"


def check_rate(settings: OfdmSettings, node: str, host: Host) -> Finding:
    rate = settings.sample_rate
    # Deep buffers hide an overload for a while, in which it shows as late bursts.
    is_full = host.idle < _LEAST_IDLE and host.is_late
    if host.overflows > 1 or host.share < _LEAST_SHARE or is_full:
        # A power of two still divides the master clock.
        managed = max(min(host.share, 1) * min(host.speed, 1), 1 / 64)
        change = {"link": {"sample_rate": rate * 2.0 ** math.floor(math.log2(_LOAD * managed))}}
        if settings.turnaround < RadioConfig.turnaround:  # which cannot be measured meanwhile
            change["relay"] = {"turnaround": RadioConfig.turnaround}  # the longest counts
        found = (
            f"the host takes {min(host.share, 1):.0%} of {rate / 1e6:g} MS/s, and is "
            f"{max(host.idle, 0):.0%} idle; overflows: {host.overflows}"
        )
        return Finding("Rate", "error", found, _EVERYWHERE, change, node)
    found = f"{rate / 1e6:g} MS/s on {host.cores:.2f} of a core; overflows: {host.overflows}"
    found += f", on a clock at {host.speed:.2f} of true speed" * (host.speed < 0.9)
    return Finding("Rate", "ok", found, node=node)


def check_turnaround(settings: OfdmSettings, node: str, host: Host, is_loaded: bool) -> Finding:
    """A node that decodes nothing answers sooner than it will under load."""
    worst, allowed = max(host.latencies), settings.turnaround
    least = _in_milliseconds(_SAFETY * worst)
    found = (
        f"the host answers in {1e3 * median(host.latencies):.0f} ms, at worst "
        f"{1e3 * worst:.0f} ms, so the least that it holds is {least:g} s"
        f"{'' if is_loaded else ' while idle'}; late bursts: {host.late} of {host.bursts}"
    )
    fails, may_have_waited = host.is_late, _BUFFERED_SECONDS < worst < allowed and not host.late
    found += "; bursts may have waited for room in the radio" * may_have_waited
    if (least <= allowed and not fails) or may_have_waited:
        return Finding("Turnaround", "ok", found, node=node)
    needed = max(2 * worst, _SAFETY * allowed, 0 if is_loaded else RadioConfig.turnaround)
    change = {node: {"turnaround": _in_milliseconds(needed)}}
    return Finding("Turnaround", "error" if fails else "warning", found, _EVERYWHERE, change, node)


def _in_milliseconds(seconds: float) -> float:
    return math.ceil(1e3 * seconds - 1e-6) / 1e3
