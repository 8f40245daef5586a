"""What can be told from a configuration without a radio."""

from collections.abc import Iterator

from ...protocol.control.planner import Planner
from ...protocol.phy.ofdm.diagnosis import narrow_search
from ...protocol.phy.ofdm.sample_rates import nearest_rate, same_rate
from ..config import Config
from ..radio_config import RadioConfig
from . import Finding

_LEAST_PAYLOAD_SHARE = 0.5


def check_configuration(config: Config) -> Iterator[Finding]:
    settings = config.settings
    yield Finding(
        "Link",
        "ok",
        f"{settings.carrier / 1e6:g} MHz, {settings.sample_rate / 1e6:g} MS/s, frames of "
        f"{1e3 * settings.frame_seconds:.3g} ms, forwarded after {settings.delay}",
    )
    if settings.payload_share < _LEAST_PAYLOAD_SHARE:
        found = f"payload is {settings.payload_share:.0%} of the air"
        change = f"for more goodput, raise frame_symbols from {settings.frame_symbols}"
        yield Finding("Overhead", "warning", found, change)
    if warning := narrow_search(settings):
        found, _, change = warning.rpartition("; ")
        yield Finding("Carrier offset", "warning", found, change)
    try:
        Planner(settings, config.method, **config.options)
    except ValueError as error:
        yield Finding("Method", "error", str(error), "change method or antennas under [link]")
    named: dict[str, str] = {}
    for node, radio in config.radios.items():
        if not radio.args or "FILL_IN" in radio.args:
            change = f'set args = "serial=…" under [{node}], from uhd_find_devices'
            yield Finding(node, "error", "no radio is named", change)
        elif (first := named.setdefault(radio.args, node)) != node:
            found = f"it has the same args as {first}"
            yield Finding(node, "warning", found, "unless they are on two hosts, give its serial")
        yield from _check_rates(node, radio, settings.sample_rate)


def _check_rates(node: str, radio: RadioConfig, rate: float) -> Iterator[Finding]:
    if radio.master_clock_rate:
        divisor = radio.master_clock_rate / rate
        clock = 2 * max(round(divisor / 2), 1) * rate
        even = f"use master_clock_rate = {clock:.9g}", {node: {"master_clock_rate": clock}}
        if not same_rate(rate, nearest_rate(rate, radio.master_clock_rate)):
            yield Finding(node, "error", "sample_rate does not divide master_clock_rate", *even)
        elif round(divisor) % 2 and round(divisor) > 1:
            yield Finding(node, "warning", "an odd decimation makes the band's edges droop", *even)
    if 0 < abs(radio.lo_offset) < rate / 2:
        found = "lo_offset puts the oscillator's leakage on used subcarriers"
        yield Finding(node, "warning", found, f"use 0, or more than {rate / 2:g}")
