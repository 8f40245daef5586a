"""Opens a node's radio through gr-uhd, sets every channel, and checks what it really got."""

import re
import threading
import time
import weakref
from dataclasses import dataclass, replace
from typing import Any

from ..bindings import _frames
from ..blocks.ofdm_phy import LENGTH_TAG
from ..common.notices import log
from ..protocol.frame.settings import NODES, node_index
from ..protocol.phy.ofdm.gain_control import AUTO, GainControl, gain_limits, search_gain
from ..protocol.phy.ofdm.sample_rates import nearest_rate, same_rate
from ..protocol.phy.ofdm.settings import OfdmSettings
from . import b2xx, usb
from .config import Config, hint
from .gain_setter import GainSetter
from .radio_config import RADIO_KEYS, RadioConfig, radio_config

TUNING_TOLERANCE = 2e-6  # of the frequency; the modem takes up far more
_RECEIVE_TIMEOUT = 0.5  # s
_LOCK_SECONDS = 3.0  # that a reference may take
_UNUSED_SECONDS = 10.0  # after which a gain control that has no node is an oversight


@dataclass(frozen=True)
class Usrp:
    """gr-uhd's two blocks for one node, with a port for each antenna.

    A node that is given `gain_control` sets the gains, between its bursts.
    """

    source: Any  # a uhd.usrp_source
    sink: Any  # a uhd.usrp_sink
    gain_control: GainControl  # for `source_node` or `relay_node`
    board: str  # such as "B210"
    setup: RadioConfig  # with what was chosen for it
    setter: GainSetter

    def set_rx_gain(self, decibels: float | str) -> None:
        """Sets the receive gain of every channel; "auto" needs a node with `gain_control`."""
        if self.gain_control.settings or decibels == AUTO:
            self.gain_control.offer("rx", decibels)
            return
        for channel in range(self.source.output_signature().max_streams()):
            self.source.set_gain(decibels, channel)

    def set_tx_gain(self, decibels: float) -> None:
        """Sets the transmit gain of every channel."""
        if self.gain_control.settings:
            self.gain_control.offer("tx", decibels)
            return
        for channel in range(self.sink.input_signature().max_streams()):
            self.sink.set_gain(decibels, channel)

    def facts(self) -> dict[str, Any]:
        """What it is and how it was set up, for a report."""
        setup, control = self.setup, self.gain_control
        return {
            "board": self.board,
            "serial": self.source.get_usrp_info(0).get("mboard_serial", ""),
            "master_clock_rate": self.source.get_clock_rate(0),
            "lo_offset": setup.lo_offset,
            "bandwidth": self.source.get_bandwidth(0),
            "clock_source": self.source.get_clock_source(0),
            "time_source": self.source.get_time_source(0),
            "rx_gain_limits": control.rx_limits,
            "tx_gain_limits": control.tx_limits,
        }

    def lacks_reference(self) -> bool:
        """Whether its clock is meant to follow a reference, and does not."""
        return _lacks_reference(self.source, self.setup.clock_source)


def open_usrp(link: Config | OfdmSettings, node: str, **radio: Any) -> Usrp:
    """Opens a node's radio, and sets and checks every channel. Raises ValueError.

    `link` is what `load_config` gave, or settings. With settings, `radio` takes the keys of a
    node's table in the TOML file, such as `args` and `rx_gain`; with no `args`, any USRP will do.
    """
    if isinstance(link, OfdmSettings):
        if unknown := min(radio.keys() - RADIO_KEYS, default=None):
            raise ValueError(f"a radio has no setting {unknown!r}{hint(unknown, 'radio')}")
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
    _frames.guard_exit(sink.to_basic_block())
    try:
        board = source.get_usrp_info(0).get("mboard_id", "")
        if b2xx.is_b2xx(board):
            radio = b2xx.with_defaults(radio, config.settings.sample_rate, channels)
        _set_clocks(source, radio)
        radio, gain_control, setter = _gain_control(radio, source, sink)
        for side, block in (("rx", source), ("tx", sink)):
            _set_up(replace(config, radio=radio), side, block, channels)
    except (RuntimeError, LookupError, ValueError) as error:
        raise ValueError(f"{config.path}: [{node}] {_one_line(error)}") from None
    for port in ports:  # a few frames of room ride out a busy moment on the host
        source.set_min_output_buffer(port, min(4 * config.settings.frame_samples, 1 << 20))
    outwait_start(source)
    return Usrp(source, sink, gain_control, board, radio, setter)


def _set_clocks(block: Any, radio: RadioConfig) -> None:
    if radio.master_clock_rate and not same_rate(radio.master_clock_rate, block.get_clock_rate(0)):
        block.set_clock_rate(radio.master_clock_rate, 0)
    if radio.clock_source:
        _require_among("clock_source", radio.clock_source, block.get_clock_sources(0))
        block.set_clock_source(radio.clock_source, 0)
    if radio.time_source:
        _require_among("time_source", radio.time_source, block.get_time_sources(0))
        block.set_time_source(radio.time_source, 0)
    give_up = time.monotonic() + _LOCK_SECONDS
    while _lacks_reference(block, radio.clock_source):
        if time.monotonic() > give_up:
            raise ValueError(
                f'the radio does not lock to clock_source = "{radio.clock_source}"; check its '
                "10 MHz reference, or leave that key out, since the radios need no common clock"
            )
        time.sleep(0.1)


def _lacks_reference(block: Any, clock_source: str) -> bool:
    sensor = "mimo_locked" if clock_source == "mimo" else "ref_locked"
    if clock_source in ("", "internal") or sensor not in block.get_mboard_sensor_names(0):
        return False
    return not block.get_mboard_sensor(sensor, 0).to_bool()


def _gain_control(
    radio: RadioConfig, source: Any, sink: Any
) -> tuple[RadioConfig, GainControl, GainSetter]:
    """With the receive gain at which `auto` begins."""
    rx_range, tx_range = (
        (limits.start(), limits.stop())
        for limits in (source.get_gain_range(0), sink.get_gain_range(0))
    )
    rx_limits, tx_limits = gain_limits(
        rx_range, tx_range, radio.min_rx_gain, radio.max_rx_gain, radio.min_tx_gain
    )
    search = search_gain(rx_range, rx_limits)
    if radio.auto_rx_gain:
        radio = replace(radio, rx_gain=(search,) * len(radio.rx_gain))
    setter = GainSetter({"rx": source, "tx": sink}, {"rx": radio.rx_gain, "tx": radio.tx_gain})
    control = GainControl(
        setter,
        max(radio.rx_gain),
        max(radio.tx_gain),
        rx_limits=rx_limits,
        tx_limits=tx_limits,
        auto=radio.auto_rx_gain,
        search=search,
        power_control=radio.power_control,
    )
    if radio.auto_rx_gain or radio.power_control:
        timer = threading.Timer(_UNUSED_SECONDS, _warn_if_unused, [weakref.ref(control)])
        timer.daemon = True
        timer.start()
    return radio, control, setter


def _warn_if_unused(reference: "weakref.ref[GainControl]") -> None:
    if (control := reference()) and not control.settings:
        log.warning(
            f"the gains stay at {control.rx_gain:g} and {control.tx_gain:g} dB: for "
            'rx_gain = "auto" and power_control, give the node its radio\'s gain_control'
        )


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
        given = config.radio.given_args
        on_usb = "addr" not in given and given.get("type", "b200") == "b200"
        why = usb.why_not_found(given.get("serial")) if on_usb else None
        return f'no device answers to args = "{args}" under [{node}] in {config.path}' + (
            f": {why}"
            if why
            else "; check its cable and power, that no other program has it, and compare with "
            "uhd_find_devices"
        )
    return f'the device "{args}" of [{node}] in {config.path} did not open: {cause}'


def _set_up(config: _Wanted, side: str, block: Any, channels: int) -> None:
    from gnuradio import uhd

    settings, radio = config.settings, config.radio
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
        if radio.bandwidth:
            _set_bandwidth(block, channel, radio, settings.sample_rate)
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


def _set_bandwidth(block: Any, channel: int, radio: RadioConfig, rate: float) -> None:
    limits = block.get_bandwidth_range(channel)
    if not limits.start() <= radio.bandwidth <= limits.stop():
        raise ValueError(
            f"bandwidth must be from {limits.start():g} to {limits.stop():g} Hz on this radio, "
            f"not {radio.bandwidth:g}"
        )
    if radio.bandwidth < (needed := min(2 * abs(radio.lo_offset) + rate, limits.stop())):
        raise ValueError(
            f"bandwidth = {radio.bandwidth:g} cuts into the signal, since the filter lies about "
            f"the oscillator, at lo_offset = {radio.lo_offset:g}; give at least {needed:g}"
        )
    block.set_bandwidth(radio.bandwidth, channel)


def _require_among(key: str, value: str, offered: list[str]) -> None:
    if value not in offered:
        raise ValueError(f"{key} must be one of {', '.join(offered)} on this radio, not {value!r}")
