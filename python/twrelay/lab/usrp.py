"""Opens a node's radio through gr-uhd, sets every channel, and checks what it really got."""

import re
from dataclasses import dataclass
from typing import Any

from ..blocks.ofdm_phy import LENGTH_TAG
from ..protocol.frame.settings import NODES, node_index
from ..protocol.phy.ofdm.sample_rates import nearest_rate, same_rate
from ..protocol.phy.ofdm.settings import OfdmSettings
from .config import Config, RadioConfig, radio_config

TUNING_TOLERANCE = 2e-6  # of the frequency; the modem takes up far more
_RECEIVE_TIMEOUT = 0.5  # s


@dataclass(frozen=True)
class Usrp:
    """gr-uhd's two blocks for one node, with a port for each antenna."""

    source: Any
    sink: Any

    def set_rx_gain(self, decibels: float) -> None:
        for channel in range(self.source.output_signature().max_streams()):
            self.source.set_gain(decibels, channel)

    def set_tx_gain(self, decibels: float) -> None:
        for channel in range(self.sink.input_signature().max_streams()):
            self.sink.set_gain(decibels, channel)


def open_usrp(link: Config | OfdmSettings, node: str, **radio: Any) -> Usrp:
    """Opens a node's radio, and sets and checks every channel. Raises ValueError.

    `link` is what `load_config` gave, or settings. With settings, `radio` takes the keys of a
    node's table in the TOML file, such as `args` and `rx_gain`; with no `args`, any USRP will do.
    """
    if isinstance(link, OfdmSettings):
        own = radio_config(node, radio, link.node_antennas(node_index(node)))
        return _open(_Wanted("the flowgraph", link, own), node)
    if not isinstance(link, Config) or radio:
        raise ValueError("open_usrp takes a configuration, or OfdmSettings and the radio's keys")
    if not (own := link.radios[NODES[node_index(node)]]).args:
        raise ValueError(
            f'{link.path}: [{node}] has no args to name its radio, such as "serial=…"; '
            "uhd_find_devices lists them"
        )
    return _open(_Wanted(str(link.path), link.settings, own), node)


@dataclass(frozen=True)
class _Wanted:
    path: str  # where the user gave the rest
    settings: OfdmSettings
    radio: RadioConfig


def _open(config: _Wanted, node: str) -> Usrp:
    from gnuradio import uhd

    radio, channels = config.radio, config.settings.node_antennas(node_index(node))
    args = radio.device_args
    if radio.master_clock_rate:
        _check_divides(config, node)
    ports = list(range(channels))
    try:
        source = uhd.usrp_source(args, uhd.stream_args("fc32", channels=ports))
        stream = uhd.stream_args("fc32", args="underflow_policy=next_burst", channels=ports)
        sink = uhd.usrp_sink(args, stream, LENGTH_TAG)
    except (RuntimeError, LookupError) as error:
        raise ValueError(_opening_failure(config, node, _one_line(error))) from None
    try:
        for side, block in (("rx", source), ("tx", sink)):
            _set_up(config, side, block, channels)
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


def _check_divides(config: _Wanted, node: str) -> None:
    """Ahead of UHD, which would bury the cause in warnings."""
    rate, clock = config.settings.sample_rate, config.radio.master_clock_rate
    if not same_rate(rate, nearest := nearest_rate(rate, clock)):
        raise ValueError(f"{config.path}: [{node}] {_rate_failure(rate, nearest)}")


def _rate_failure(wanted: float, given: float) -> str:
    return (
        f"the radio cannot give sample_rate = {wanted:.9g}, but {given:.9g}; "
        "use that rate on all nodes, or a master_clock_rate that is a multiple of yours"
    )


def _one_line(error: Exception) -> str:
    return re.sub(r"^(\w+Error: )+", "", " ".join(str(error).split()))


def _opening_failure(config: _Wanted, node: str, cause: str) -> str:
    args = config.radio.args
    if "No devices found" in cause:
        return (
            f'no device answers to args = "{args}" under [{node}] in {config.path}; '
            "check its cable and power, and compare with uhd_find_devices"
        )
    return f'the device "{args}" of [{node}] in {config.path} did not open: {cause}'


def _set_up(config: _Wanted, side: str, block: Any, channels: int) -> None:
    from gnuradio import uhd

    settings, radio = config.settings, config.radio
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
