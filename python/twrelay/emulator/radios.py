"""What the emulated radios get wrong."""

import ast
import difflib
import math
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..common.checks import real_number, whole_number

NOMINAL_RMS = 0.1  # at a receiver, of signal plus noise on a channel of unit mean power
MOST_TX_GAIN = 89.75  # dB, as on a B210
MOST_RX_GAIN = 76.0
LEAST_TURNAROUND = 0.002  # s
_FIELDS_OF_RELEASE_1 = 17
LATE_POLICIES = ("next_packet", "next_burst")


@dataclass(frozen=True, repr=False)
class Radio:
    """What an emulated radio gets wrong, with one field for each impairment.

    The defaults give the ideal radio. Where a field is a bound, each node draws its own value.
    """

    ppm: float | tuple[float, float, float] = 0.0  # of clock and carrier: a bound, or each node's
    delay: tuple[float, float] = (0.0, 0.0)  # least and most samples, transmit plus receive
    skew: float = 0.0  # samples by which each antenna lags the one before, in both directions
    chain_phase: bool = False  # an unknown phase on each transmit and receive chain
    burst_phase: bool = False  # a new common phase each burst
    tx_dc: float | None = None  # dBc; the DC offset on transmit
    rx_dc: float | None = None  # dBc; the DC offset on receive
    image: float | None = None  # dBc; the I/Q image, on transmit and on receive
    bits: int | None = None  # of the converters
    clips: bool = False  # I and Q saturate at ±1
    linewidth: float = 0.0  # Hz, of the transmit and of the receive oscillator
    leakage: float | None = 0.0  # dB from what an antenna sends to what it receives meanwhile
    turnaround: float = 0.05  # s that the host needs from receiving to transmitting
    overflow_rate: float = 0.0  # gaps a second in the received samples
    overflow_seconds: float = 0.01  # the length of such a gap
    late_share: float = 0.0  # the share of the bursts that are late
    late_policy: str = "next_packet"  # what goes out again after a late packet
    tail_loss: int = 0  # samples at the end of each burst that never leave
    rise_time: float = 0.0  # s; the time constant with which each burst's amplitude rises
    pll_noise: float = 0.0  # degrees RMS, on the transmit and on the receive oscillator
    pll_bandwidth: float = 150e3  # Hz up to which that noise is flat
    evm: float | None = None  # dB; the transmitter's error over its signal
    linear_gain: float = MOST_TX_GAIN  # dB of tx_gain, above which `evm` rises by 2 dB a dB
    rx_image: float | None = None  # dBc, on receive, instead of `image`
    needs_grid: bool = False  # a burst that is stamped between two samples is late
    rx_buffer: float | None = None  # s of samples that a virtual USRP holds for its host
    tx_buffer: int | None = None  # samples a channel that it takes before `send` blocks
    full_scale: float = 13.0  # dBm that a sample of size 1 sends at the highest tx_gain
    rx_full_scale: float = 0.0  # dBm that gives a sample of size 1 at an rx_gain of 0
    noise_figure: float | tuple[tuple[float, float], ...] = 8.0  # dB, or pairs (rx_gain, dB)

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
        for name in ("tx_dc", "rx_dc", "image", "leakage", "evm", "rx_image"):
            if getattr(self, name) is not None:
                real_number(name, getattr(self, name), -150, 40, "dB")
        for name in ("chain_phase", "burst_phase", "clips", "needs_grid"):
            if isinstance(getattr(self, name), str):  # "no" would count as true
                raise ValueError(f"{name} must be True or False, not {getattr(self, name)!r}")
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
        whole_number("tail_loss", self.tail_loss, 0, 1000)
        real_number("rise_time", self.rise_time, 0, 0.01, "s")
        real_number("pll_noise", self.pll_noise, 0, 30, "degrees")
        real_number("pll_bandwidth", self.pll_bandwidth, 1e3, 1e9, "Hz")
        real_number("linear_gain", self.linear_gain, 0, MOST_TX_GAIN, "dB")
        if self.rx_buffer is not None:
            real_number("rx_buffer", self.rx_buffer, 1e-3, 10, "s")
        if self.tx_buffer is not None:
            whole_number("tx_buffer", self.tx_buffer, 1, 10**7)
        real_number("full_scale", self.full_scale, -50, 50, "dBm")
        real_number("rx_full_scale", self.rx_full_scale, -50, 50, "dBm")
        gains = [gain for gain, _ in self.noise_figures]
        if gains != sorted(set(gains)):
            raise ValueError(f"noise_figure's gains must rise, not {gains}")

    @property
    def noise_figures(self) -> list[tuple[float, float]]:
        """`noise_figure` as pairs (rx_gain, dB)."""
        given: Any = self.noise_figure
        pairs = given if isinstance(given, tuple | list) else [(0, given)]
        if not pairs or any(not isinstance(p, tuple | list) or len(p) != 2 for p in pairs):
            raise ValueError(f"noise_figure must be dB, or pairs (rx_gain, dB), not {given!r}")
        return [
            (
                real_number("a gain of noise_figure", gain, 0, MOST_RX_GAIN, "dB"),
                real_number("noise_figure", figure, 0, 100, "dB"),
            )
            for gain, figure in pairs
        ]

    def noise_figure_at(self, rx_gain: float) -> float:
        """In dB. It is interpolated between the pairs, and constant beyond them."""
        gains, figures = zip(*self.noise_figures, strict=True)
        return float(np.interp(rx_gain, gains, figures))

    def __getstate__(self) -> dict[str, Any]:
        """Stored sweeps know a radio by this, so a field after release 1's counts only if set."""
        later = fields(self)[_FIELDS_OF_RELEASE_1:]
        unset = {each.name for each in later if getattr(self, each.name) == each.default}
        return {name: value for name, value in vars(self).items() if name not in unset}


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
    "b210": replace(
        _TYPICAL,
        ppm=2.0,
        delay=(57.0, 57.0),
        linewidth=0.01,
        turnaround=0.01,
        tail_loss=29,
        rise_time=10e-6,
        pll_noise=0.7,
        evm=-40.0,
        linear_gain=80.0,
        rx_image=-35.0,
        needs_grid=True,
        rx_buffer=0.02,
        tx_buffer=32_000,
        noise_figure=((0.0, 50.0), (25.0, 25.0), (30.0, 15.0), (50.0, 8.0)),
    ),
}
"""Each built-in `Radio` by its name: "ideal", "typical", "harsh" and "b210"."""


def find_radio(radio: str | Radio, turnaround: float | None = None) -> Radio:
    """With `turnaround`, on a host that needs so many seconds."""
    if not isinstance(radio, Radio):
        radio = _named(radio)
    if turnaround is None:
        return radio
    return replace(
        radio, turnaround=real_number("turnaround", turnaround, LEAST_TURNAROUND, 10, "s")
    )


def _named(text: str) -> Radio:
    """A name, perhaps with changes: b210(rise_time=2e-4, tail_loss=0)."""
    name = text.partition("(")[0].strip() if isinstance(text, str) else None
    if name not in RADIOS:
        raise ValueError(f"radio must be one of {', '.join(RADIOS)}, not {text!r}")
    changes, known = _changes(text) if "(" in text else {}, [each.name for each in fields(Radio)]
    for field in changes.keys() - known:
        close = difflib.get_close_matches(field, known, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(known)}"
        raise ValueError(f"a radio has no field {field!r}; {hint}")
    return replace(RADIOS[name], **changes)


def _changes(text: str) -> dict[str, Any]:
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        call = ast.parse(text.strip(), mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            return {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
    raise ValueError(f"a radio's changes are written as in b210(rise_time=2e-4), not {text!r}")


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

    def chains(dc: float, image: float | None) -> list[Chain]:
        phasors = np.exp(2j * math.pi * rng.random((antennas, 3)))
        return [
            Chain(
                turn if radio.chain_phase else 1,
                dc * of_dc,
                amplitude(image) * of_image,
                delay / 2 + antenna * radio.skew,
            )
            for antenna, (turn, of_dc, of_image) in enumerate(phasors.tolist())
        ]

    transmit = chains(level * amplitude(radio.tx_dc), radio.image)
    rx_image = radio.image if radio.rx_image is None else radio.rx_image
    receive = chains(NOMINAL_RMS * amplitude(radio.rx_dc), rx_image)
    return Unit(1e-6 * float(ppm), transmit, receive)
