"""A sweep's conditions in words, for its table and its plots."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Set
from typing import Any

from ...channels.fading import Fading
from ...common.antennas import as_product
from .conditions import NEEDS, Conditions
from .plan import Plan

# For the flags that hold at every point.
_WORDS = {
    "snr": "{:g} dB",
    "snr1": "source 1 at {:g} dB",
    "snr2": "source 2 at {:g} dB",
    "snr_relay": "the relay at {:g} dB",
    "gain2": "gain2 {:g} dB",
    "relay_position": "the relay at {:g} of the way",
    "path_loss_exponent": "path loss exponent {:g}",
    "subcarriers": "{} subcarriers",
    "csi_error": "CSI error {:g}",
    "csi_age": "CSI {:g} s old",
    "stale_receivers": "stale receivers",
    "modulation": "{}",
    "radio": "{} emulated radios",
    "turnaround": "a turnaround of {:g} s",
    "interference": "{:g} bursts of interference a second",
    "lo_offset": "an LO offset of {:g} Hz",
    "mcs": "MCS {}",
    "frames": "{} frames",
    "one_way": "one way",
    "no_fallback": "no fallback",
}
_OF_SIZE = {"antennas", "source_antennas", "relay_antennas", "streams"}


def describe(plan: Plan, file_name: str | None) -> str:
    """What holds at every point. An axis of one value counts as a flag."""
    fixed = {name: values[0] for name, values in plan.axes.items() if len(values) == 1}
    varied = plan.axes.keys() - fixed.keys()
    flags = _defaults(plan) | dict(plan.flags) | fixed
    flags = {name: value for name, value in flags.items() if name not in varied}
    parts = [] if varied & _OF_SIZE else [*_sizes(plan)]
    count = (
        "channels"
        if "channels" in varied
        else f"{plan.channels} channel{'s' * (plan.channels > 1)}"
    )
    parts.append(
        f"{count} from {file_name}" if file_name else f"{count} with {_fading(flags, varied)}"
    )
    if "modulation" in flags:
        flags["modulation"] = flags["modulation"].upper()
    if not isinstance(flags.get("radio", ""), str):
        flags["radio"] = "custom"
    parts += [text.format(flags[name]) for name, text in _WORDS.items() if name in flags]
    parts += _options(plan)
    if len(receivers := {entry.curve.receiver for entry in plan.entries}) == 1:
        parts.append(f"{receivers.pop().upper()} receiver")
    if all(entry.curve.balance for entry in plan.entries):
        parts.append("balanced")
    return ", ".join(parts)


def _defaults(plan: Plan) -> dict[str, Any]:
    """Those that a reader has to be told."""
    if plan.phy == "ofdm":
        return {"radio": "typical", "mcs": "auto", "independent": True}
    given = {*plan.flags, *plan.axes}
    told = ["modulation", "independent", *(name for name, flag in NEEDS.items() if flag in given)]
    return {name: getattr(Conditions, name) for name in told}


def _fading(flags: dict[str, Any], varied: Set[str]) -> str:
    text = str(Fading(**{name: flags[name] for name in vars(Fading()) if name in flags}))
    if "k_factor" in varied:
        text = text.replace("Rayleigh", "Rician")
    if "independent" in varied:
        return text
    return f"{text}, G independent of H" if flags["independent"] else f"{text}, G reciprocal"


def _options(plan: Plan) -> list[str]:
    """The methods' options that neither a label nor a flag shows."""
    found = (
        f"{name}={textwrap.shorten(str(value), 20)}"
        for label, curve in plan.settings()["curves"].items()
        for name, value in curve["options"].items()
        if name not in label and name not in plan.flags
    )
    return list(dict.fromkeys(found))


def _sizes(plan: Plan) -> Iterator[str]:
    """The commonest antennas and streams, and the curves that have others."""
    curves = plan.settings()["curves"]
    for name, show in (("antennas", as_product), ("streams", lambda pair: "{}+{}".format(*pair))):
        own = {label: show(curve[name]) for label, curve in curves.items()}
        usual = Counter(own.values()).most_common(1)[0][0]
        others = "".join(f" ({label}: {each})" for label, each in own.items() if each != usual)
        most = "up to " if name == "streams" and plan.phy == "ofdm" else ""
        yield f"{most}{usual} {name}{others}"
