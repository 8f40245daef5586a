"""Why an OFDM loopback delivered less than it should, in terms of its flags.

The nodes run ahead of the report by a varying time, so no text here quotes their counters.
"""

import math
from typing import Any, Protocol

from ...emulator.air import INTERFERENCE_SECONDS, Air
from ...emulator.taps import longest_response
from ...nodes.relay_node import relay_node
from ...nodes.source_node import source_node
from ...protocol.frame.settings import NODES
from ...protocol.phy.ofdm.diagnosis import narrow_search
from ...protocol.phy.ofdm.settings import OfdmSettings
from ...protocol.source import Source
from ...protocol.transport.counters import Counters, stalled
from .monitor import RunMonitor
from .scenario import Scenario

_LATE_POWER = 0.01
_MANY_HITS = 0.2  # of the time
_FAST_FADING = 0.1  # Doppler cycles in a burst, from which on one channel fit does not serve it


class Loopback(Protocol):
    scenario: Scenario
    settings: OfdmSettings
    air: Air
    monitor: RunMonitor
    ends: list[Source]
    sources: list[source_node]
    relay: relay_node


def warnings(loopback: Loopback, packets: list[dict[str, Any]], failed: bool) -> list[str]:
    """What the user should know of a run, besides its failure."""
    found = [narrow_search(loopback.settings), _long_response(loopback)]
    if not failed:
        senders = [each for each, d in zip(packets, loopback.settings.streams, strict=True) if d]
        mute = [NODES[each["source"] - 1] for each in senders if not each["received"]]
        found.append(_clipping(loopback))
        if mute and all(each["first_try"] is None for each in senders):
            found.append(f"the run ended before data from {' or '.join(mute)} could arrive")
        elif mute:
            found.append(f"no packet from {' or '.join(mute)} arrived")
    return [text for text in found if text]


def causes(loopback: Loopback) -> list[str]:
    """Of a run that failed: what is plainly wrong, or else how far the nodes came."""
    plain = _clipping(loopback), loopback.air.offset_warning
    if any(plain):
        return [text for text in plain if text]
    likely = _furthest_step, _fast_fading, _interference, _short_pads
    return [text for cause in likely if (text := cause(loopback))]


def _furthest_step(loopback: Loopback) -> str:
    scenario = loopback.scenario
    levels = f"--snr is {scenario.snr:g} dB"
    if scenario.path_loss is not None:
        levels = f"--path-loss and the gains leave an SNR of {loopback.air.snr:.0f} dB"
    if scenario.gain2:
        levels += f" and --gain2 {scenario.gain2:g} dB"
    if loopback.monitor.lock is None:
        stages = [node.receiver.watch.never_joined() for node in loopback.sources]
        found = [text.partition(":")[0] for text in stages if text] or ["no header gets through"]
        return f"{', and '.join(found)}: the signal may be too weak ({levels})"
    stalls = [
        stalled(name, Counters(), end.traffic.counters, end.endpoint.has_precoder)
        for name, end, streams in zip(NODES, loopback.ends, loopback.settings.streams, strict=False)
        if streams
    ]
    first = next((text for text in stalls if text), "too many packets are lost")
    return f"{first} ({levels}, --mcs {scenario.mcs})"


def _clipping(loopback: Loopback) -> str | None:
    nodes = zip(NODES, [*loopback.sources, loopback.relay], strict=True)
    if not (names := [name for name, node in nodes if node.receiver.watch.clips]):
        return None
    if loopback.scenario.path_loss is not None:
        return f"the receiver is clipping at {' and '.join(names)}: lower --rx-gain"
    change = "raise --snr"  # the gain is set for signal and noise together
    if loopback.scenario.gain2 > 0:
        change = "lower --gain2, or make it negative and raise --snr"
    elif loopback.scenario.channel:
        change = "give --normalize"
    return (
        f"the receiver is clipping at {' and '.join(names)}, whose gain is set for channels of "
        f"unit power: {change}"
    )


def _long_response(loopback: Loopback) -> str | None:
    settings = loopback.settings
    profile = loopback.air.fading.profile(settings.sample_rate)
    if (
        profile is None
        or (late := profile[longest_response(settings.prefix) :].sum()) < _LATE_POWER
    ):
        return None
    return (
        f"with this --delay-spread, {late:.1%} of the scattered power comes too late for a prefix "
        f"of {settings.prefix} samples: raise --prefix and --fft-size"
    )


def _fast_fading(loopback: Loopback) -> str | None:
    doppler, burst_seconds = loopback.scenario.doppler, loopback.settings.frame_seconds / 2
    if doppler * burst_seconds < _FAST_FADING:
        return None
    return (
        f"with {doppler:g} Hz of Doppler the channel changes within a burst of "
        f"{1e3 * burst_seconds:.3g} ms: lower --doppler or --frame-symbols"
    )


def _interference(loopback: Loopback) -> str | None:
    rate = loopback.air.interference
    if (share := -math.expm1(-rate * INTERFERENCE_SECONDS)) < _MANY_HITS:
        return None
    return f"--interference {rate:g} is on the air for {share:.0%} of the time at each receiver"


def _short_pads(loopback: Loopback) -> str | None:
    radio, settings = loopback.air.radio, loopback.settings
    needs = (
        ("--head-pad", round(2 * radio.rise_time * settings.sample_rate), settings.head_pad),
        ("--tail-pad", radio.tail_loss, settings.tail_pad),
    )
    short = [f"{flag} {needed}" for flag, needed, pad in needs if pad < needed]
    return f"the radio spoils the ends of each burst: give {' and '.join(short)}" if short else None
