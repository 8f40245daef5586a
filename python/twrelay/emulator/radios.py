"""What the emulated radios get wrong."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from ..common.checks import real_number

NOMINAL_RMS = 0.1  # at a receiver, of signal plus noise on a channel of unit mean power
LEAST_TURNAROUND = 0.002  # s
LATE_POLICIES = ("next_packet", "next_burst")


@dataclass(frozen=True, repr=False)
class Radio:
    """One field an impairment; the defaults are the ideal radio. Each node draws its own values."""

    ppm: float | tuple[float, float, float] = 0.0  # of clock and carrier: a bound, or each node's
    delay: tuple[float, float] = (0.0, 0.0)  # least and most samples, transmit plus receive
    skew: float = 0.0  # samples by which each antenna lags the one before, in both directions
    chain_phase: bool = False  # an unknown phase on each transmit and receive chain
    burst_phase: bool = False  # a new common phase each burst
    tx_dc: float | None = None  # dBc
    rx_dc: float | None = None  # dBc
    image: float | None = None  # dBc, on transmit and on receive
    bits: int | None = None  # of the converters
    clips: bool = False  # I and Q saturate at ±1
    linewidth: float = 0.0  # Hz, of the transmit and of the receive oscillator
    leakage: float | None = 0.0  # dB from what an antenna sends to what it receives meanwhile
    turnaround: float = 0.05  # s
    overflow_rate: float = 0.0  # a second
    overflow_seconds: float = 0.01
    late_share: float = 0.0  # of the bursts
    late_policy: str = "next_packet"  # what goes out again after a late packet

    def __repr__(self) -> str:
        """Only what differs from the ideal radio."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        faults = (
            f"{each.name}={value!r}" for each, value in values if repr(value) != repr(each.default)
        )
        return f"Radio({', '.join(faults)})"

    def __post_init__(self) -> None:
        if np.shape(self.ppm) not in ((), (3,)):
            raise ValueError(f"ppm must be one bound or the three nodes' errors, not {self.ppm!r}")
        for ppm in np.ravel(self.ppm):
            real_number("ppm", ppm, -100, 100)
        if np.shape(self.delay) != (2,):
            raise ValueError(f"delay must be a pair (least, most), not {self.delay!r}")
        least = real_number("delay", self.delay[0], 0, 10_000, "samples")
        real_number("delay", self.delay[1], least, 10_000, "samples")
        real_number("skew", self.skew, 0, 100, "samples")
        for name in ("tx_dc", "rx_dc", "image", "leakage"):
            if getattr(self, name) is not None:
                real_number(name, getattr(self, name), -150, 40, "dB")
        if self.bits is not None and self.bits not in range(2, 17):
            raise ValueError(f"bits must be a whole number from 2 to 16, not {self.bits!r}")
        real_number("linewidth", self.linewidth, 0, 10_000, "Hz")
        real_number("turnaround", self.turnaround, 0, 10, "s")
        real_number("overflow_rate", self.overflow_rate, 0, 1000, "a second")
        real_number("overflow_seconds", self.overflow_seconds, 0, 100, "s")
        if self.overflow_rate * self.overflow_seconds > 0.5:
            raise ValueError("overflow_rate × overflow_seconds must be at most half of the time")
        real_number("late_share", self.late_share, 0, 1)
        if self.late_policy not in LATE_POLICIES:
            raise ValueError(
                f"late_policy must be {' or '.join(LATE_POLICIES)}, not {self.late_policy!r}"
            )


_TYPICAL = Radio(
    ppm=2.5,
    delay=(45.0, 160.0),
    chain_phase=True,
    burst_phase=True,
    tx_dc=-30.0,
    rx_dc=-30.0,
    bits=12,
    clips=True,
    linewidth=1.0,
)
RADIOS = {
    "ideal": Radio(),
    "typical": _TYPICAL,
    "harsh": replace(
        _TYPICAL,
        ppm=10.0,
        linewidth=10.0,
        image=-30.0,
        turnaround=0.24,
        overflow_rate=1.0,
        late_share=0.01,
    ),
}


def find_radio(radio: str | Radio, turnaround: float | None = None) -> Radio:
    """With `turnaround`, on a host that needs so many seconds."""
    if not isinstance(radio, Radio):
        if not isinstance(radio, str) or radio not in RADIOS:
            raise ValueError(f"radio must be one of {', '.join(RADIOS)}, not {radio!r}")
        radio = RADIOS[radio]
    if turnaround is None:
        return radio
    return replace(
        radio, turnaround=real_number("turnaround", turnaround, LEAST_TURNAROUND, 10, "s")
    )


def name_of(radio: Radio) -> str:
    """Whatever its host's turnaround."""
    same = (name for name in RADIOS if replace(RADIOS[name], turnaround=radio.turnaround) == radio)
    return next(same, "custom")


def amplitude(decibels: float | None) -> float:
    return 0.0 if decibels is None else 10 ** (decibels / 20)


@dataclass(frozen=True)
class Chain:
    """One antenna's transmit or receive chain."""

    turn: complex
    dc: complex
    image: complex
    delay: float


@dataclass(frozen=True)
class Unit:
    """The radio that one node got."""

    clock_error: float
    transmit: list[Chain]
    receive: list[Chain]

    @property
    def delay(self) -> float:
        return self.transmit[0].delay + self.receive[0].delay


def draw_unit(radio: Radio, node: int, antennas: int, level: float, seed: int) -> Unit:
    """Every value is drawn even if it is not used, so switching one off leaves the others."""
    rng = np.random.default_rng([seed, 2, node])
    share, delay = rng.uniform(-1, 1), rng.uniform(*radio.delay)
    ppm = share * np.array(radio.ppm) if np.ndim(radio.ppm) == 0 else np.array(radio.ppm)[node]

    def chains(dc: float) -> list[Chain]:
        phasors = np.exp(2j * math.pi * rng.random((antennas, 3)))
        return [
            Chain(
                turn if radio.chain_phase else 1,
                dc * of_dc,
                amplitude(radio.image) * of_image,
                delay / 2 + antenna * radio.skew,
            )
            for antenna, (turn, of_dc, of_image) in enumerate(phasors.tolist())
        ]

    transmit = chains(level * amplitude(radio.tx_dc))
    return Unit(1e-6 * float(ppm), transmit, chains(NOMINAL_RMS * amplitude(radio.rx_dc)))
