"""Opens a node's radio through gr-uhd, sets every channel, and checks what it really got."""

import re
from dataclasses import dataclass
from typing import Any

from ..blocks.ofdm_phy import LENGTH_TAG
from ..protocol.frame.settings import node_index
from ..protocol.phy.ofdm.sample_rates import nearest_rate, same_rate
from .config import Config, RadioConfig

TUNING_TOLERANCE = 2e-6  # of the frequency; the modem takes up far more
_RECEIVE_TIMEOUT = 0.5  # s


@dataclass(frozen=True)
class Usrp:
    source: Any
    sink: Any


def open_usrp(config: Config, node: str) -> Usrp:
    """Raises ValueError, saying what to change in the configuration."""
    from gnuradio import uhd

    radio, channels = config.radios[node], config.settings.node_antennas(node_index(node))
    if not radio.args:
        raise ValueError(
            f'{config.path}: [{node}] has no args to name its radio, such as "serial=…"; '
            "uhd_find_devices lists them"
        )
    args = radio.args
    if radio.master_clock_rate:
        _check_divides(config, node)
        args += f",master_clock_rate={radio.master_clock_rate:.12g}"
    ports = list(range(channels))
    try:
        source = uhd.usrp_source(args, uhd.stream_args("fc32", channels=ports))
        stream = uhd.stream_args("fc32", args="underflow_policy=next_burst", channels=ports)
        sink = uhd.usrp_sink(args, stream, LENGTH_TAG)
    except (RuntimeError, LookupError) as error:
        raise ValueError(_opening_failure(config, node, _one_line(error))) from None
    try:
        for side, block in (("rx", source), ("tx", sink)):
            _set_up(config, radio, side, block, channels)
    except (RuntimeError, LookupError, ValueError) as error:
        raise ValueError(f"{config.path}: [{node}] {_one_line(error)}") from None
    for port in ports:  # a few frames of room ride out a busy moment on the host
        source.set_min_output_buffer(port, min(4 * config.settings.frame_samples, 1 << 20))
    outwait_start(source)
    return Usrp(source, sink)


def outwait_start(source: Any) -> None:
    """Keeps a USRP source from overflowing as it starts.

    By default it gives up on its first samples after 0.1 s, which is just when they are due, and
    GNU Radio then leaves it alone for 0.25 s.
    """
    source.set_recv_timeout(_RECEIVE_TIMEOUT, True)


def _check_divides(config: Config, node: str) -> None:
    """Ahead of UHD, which would bury the cause in warnings."""
    rate, clock = config.settings.sample_rate, config.radios[node].master_clock_rate
    if not same_rate(rate, nearest := nearest_rate(rate, clock)):
        raise ValueError(f"{config.path}: [{node}] {_rate_failure(rate, nearest)}")


def _rate_failure(wanted: float, given: float) -> str:
    return (
        f"the radio cannot give sample_rate = {wanted:.9g}, but {given:.9g}; "
        "use that rate on all nodes, or a master_clock_rate that is a multiple of yours"
    )


def _one_line(error: Exception) -> str:
    return re.sub(r"^(\w+Error: )+", "", " ".join(str(error).split()))


def _opening_failure(config: Config, node: str, cause: str) -> str:
    args = config.radios[node].args
    if "No devices found" in cause:
        return (
            f'no device answers to args = "{args}" under [{node}] in {config.path}; '
            "check its cable and power, and compare with uhd_find_devices"
        )
    return f'the device "{args}" of [{node}] in {config.path} did not open: {cause}'


def _set_up(config: Config, radio: RadioConfig, side: str, block: Any, channels: int) -> None:
    from gnuradio import uhd

    settings = config.settings
    if radio.clock_source:
        _require_among("clock_source", radio.clock_source, block.get_clock_sources(0))
        block.set_clock_source(radio.clock_source, 0)
    if radio.subdevice:
        block.set_subdev_spec(radio.subdevice, 0)
    try:
        block.get_antenna(channels - 1)
    except (RuntimeError, LookupError):
        raise ValueError(
            f"the radio has fewer than the {channels} channels that [link] antennas asks of it; "
            "lower that, or name more in subdevice"
        ) from None
    block.set_samp_rate(settings.sample_rate)
    if not same_rate(settings.sample_rate, rate := block.get_samp_rate()):
        raise ValueError(_rate_failure(settings.sample_rate, rate))
    for channel in range(channels):
        block.set_center_freq(uhd.tune_request(settings.carrier, radio.lo_offset), channel)
        tuned = block.get_center_freq(channel)
        if abs(tuned / settings.carrier - 1) > TUNING_TOLERANCE:
            raise ValueError(
                f"the radio cannot tune to frequency = {settings.carrier:.9g} with lo_offset = "
                f"{radio.lo_offset:g}: it went to {tuned:.9g} Hz"
            )
        antenna = getattr(radio, f"{side}_antenna")[channel]
        _require_among(f"{side}_antenna", antenna, block.get_antennas(channel))
        block.set_antenna(antenna, channel)
        gain, limits = getattr(radio, f"{side}_gain")[channel], block.get_gain_range(channel)
        if not limits.start() <= gain <= limits.stop():
            raise ValueError(
                f"{side}_gain must be from {limits.start():g} to {limits.stop():g} dB on this "
                f"radio, not {gain:g}"
            )
        block.set_gain(gain, channel)


def _require_among(key: str, value: str, offered: list[str]) -> None:
    if value not in offered:
        raise ValueError(f"{key} must be one of {', '.join(offered)} on this radio, not {value!r}")
