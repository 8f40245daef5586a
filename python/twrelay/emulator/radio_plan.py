"""What the three radios have in common, in the units of air/plan.h."""

import math
from typing import Any

from ..bindings import _air
from .radios import Radio, amplitude

_LEAST_TURNAROUND = 2 * _air.BLOCK_SIZE  # samples; the air moves a block at a time


def radio_plan(radio: Radio, rate: float, has_budget: bool) -> dict[str, Any]:
    """Only with a link budget does the noise figure count."""
    # The slack lets a node count its turnaround on another node's clock.
    turnaround = int(radio.turnaround * rate * (1 - 3e-4)) - 2
    if turnaround < _LEAST_TURNAROUND:
        raise ValueError(
            f"the radio's turnaround of {radio.turnaround:g} s must be over "
            f"{_LEAST_TURNAROUND + 3} samples, at {rate:g} samples a second: raise either"
        )
    return {
        "turnaround": turnaround,
        "burst_phase": bool(radio.burst_phase),
        "linewidth": radio.linewidth,
        "bits": int(radio.bits or 0),
        "clips": bool(radio.clips),
        "leakage": amplitude(radio.leakage),
        "overflow_period": rate / radio.overflow_rate if radio.overflow_rate else 0,
        "overflow_length": max(round(radio.overflow_seconds * rate), 1),
        "late_share": radio.late_share,
        "drops_late_burst": radio.late_policy == "next_burst",
        "tail_loss": int(radio.tail_loss),
        "rise_time": radio.rise_time * rate,
        "pll_noise": radio.pll_noise / 360,
        "pll_memory": math.exp(-2 * math.pi * radio.pll_bandwidth / rate),
        "evm": amplitude(radio.evm),
        "linear_gain": radio.linear_gain,
        "needs_grid": bool(radio.needs_grid),
        "rx_buffer": round(radio.rx_buffer * rate) if radio.rx_buffer else 0,
        "tx_buffer": int(radio.tx_buffer or 0),
        "noise_figures": radio.noise_figures if has_budget else [],
    }
