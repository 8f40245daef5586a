"""Checks the faults that `Air.schedule` plans, and puts them in the core's units."""

from dataclasses import dataclass

from ..bindings import _air
from ..common.checks import real_number
from .flat_channel import MAX_DECIBELS
from .radios import NOMINAL_RMS, amplitude
from .timing import MAX_EPOCH, MAX_SECONDS

# The value of each kind of fault that has one: its default, its range and its unit.
_VALUES = {
    "time_jump": (1.0, -MAX_EPOCH, MAX_EPOCH, "s"),
    "late": (MAX_SECONDS, 0, MAX_SECONDS, "s"),
    "fade": (-40.0, -MAX_DECIBELS, 0, "dB"),
    "interference": (10.0, -MAX_DECIBELS, 60, "dB"),
    "tone": (0.0, -MAX_DECIBELS, 60, "dB"),
    "gain": (30.0, -MAX_DECIBELS, 100, "dB"),
}
_USUAL_TONE = 0.1  # of the sample rate


@dataclass(frozen=True)
class Fault:
    """Times are in samples, and the frequency in cycles a sample. See air/plan.h for `amount`."""

    kind: _air.FaultKind
    at: float
    length: float
    amount: float
    frequency: float
    jump_back: float  # seconds


def plan_fault(
    kind: str,
    at_seconds: float,
    seconds: float,
    value: float | None,
    frequency: float | None,
    rate: float,
) -> Fault:
    kinds = _air.FaultKind.__members__
    if kind not in kinds:
        raise ValueError(f"kind must be one of {', '.join(kinds)}, not {kind!r}")
    at = real_number("at_seconds", at_seconds, 0, MAX_SECONDS)
    least = 0 if kind == "time_jump" else 1 / rate
    length = real_number(f"seconds of {kind}", seconds, least, MAX_SECONDS)
    amount = jump_back = 0.0
    if kind in _VALUES:
        default, lowest, highest, unit = _VALUES[kind]
        given = default if value is None else value
        given = real_number(f"the value of {kind}", given, lowest, highest, unit)
        amount = given * rate if unit == "s" else amplitude(given)
        amount *= NOMINAL_RMS if kind == "interference" else 1
        jump_back = max(-given, 0) if kind == "time_jump" else 0
    elif value is not None:
        raise ValueError(f"{kind} takes no value")
    cycles = _USUAL_TONE
    if frequency is not None:
        if kind != "tone":
            raise ValueError(f"{kind} takes no frequency")
        cycles = real_number("the tone's frequency", frequency, -rate / 2, rate / 2, "Hz") / rate
    return Fault(kinds[kind], at * rate, length * rate, amount, cycles, jump_back)
