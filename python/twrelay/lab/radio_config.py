"""The keys of one node's table in the TOML file. See docs/reference/configuration.md."""

import shlex
from dataclasses import dataclass
from typing import Any

from ..protocol.phy.ofdm.gain_control import AUTO

NUMBER, WHOLE, TEXT, FLAG = (int, float), (int,), (str,), (bool,)
RADIO_KEYS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("args", "subdevice", "clock_source", "time_source"), TEXT),
    **dict.fromkeys(("master_clock_rate", "lo_offset", "bandwidth", "turnaround"), NUMBER),
    "rx_gain": (*NUMBER, *TEXT, list),
    "tx_gain": (*NUMBER, list),
    **dict.fromkeys(("min_rx_gain", "max_rx_gain", "min_tx_gain"), NUMBER),
    "power_control": FLAG,
    **dict.fromkeys(("rx_antenna", "tx_antenna"), (*TEXT, list)),
    **dict.fromkeys(("launch", "program"), TEXT),
}
_BY_CHANNEL = {"rx_gain": NUMBER, "tx_gain": NUMBER, "rx_antenna": TEXT, "tx_antenna": TEXT}
_DEFAULTS = {"args": "", "rx_gain": 0, "tx_gain": 0, "rx_antenna": "TX/RX", "tx_antenna": "TX/RX"}
_B2XX_SEARCH_GAIN = 50  # for a flowgraph that reads `rx_gain`, and has no gain control
# With UHD's own 16 frames, a B210 overflows when its host is busy for 20 ms.
_FRAME_KEYS, _FRAMES = ("num_recv_frames", "num_send_frames"), 256


@dataclass(frozen=True)
class RadioConfig:
    """Gains and antennas have one entry a channel. A rate or a bandwidth of 0 was not given."""

    args: str
    rx_gain: tuple[float, ...]
    tx_gain: tuple[float, ...]
    rx_antenna: tuple[str, ...]
    tx_antenna: tuple[str, ...]
    subdevice: str = ""
    clock_source: str = ""
    master_clock_rate: float = 0.0
    lo_offset: float = 0.0
    turnaround: float = 0.05
    time_source: str = ""
    bandwidth: float = 0.0
    has_lo_offset: bool = False  # it was given, if only as 0
    auto_rx_gain: bool = False
    power_control: bool = False
    min_rx_gain: float | None = None
    max_rx_gain: float | None = None
    min_tx_gain: float | None = None
    launch: str = ""
    program: str = ""

    @property
    def given_args(self) -> dict[str, str]:
        pairs = (pair.partition("=") for pair in self.args.split(","))
        return {key.strip(): value.strip() for key, _, value in pairs}

    @property
    def device_args(self) -> str:
        """`args`, with the master clock, and with deep buffers unless it sizes them itself."""
        pairs = [f"{key}={_FRAMES}" for key in _FRAME_KEYS if key not in self.given_args]
        if self.master_clock_rate:
            pairs.append(f"master_clock_rate={self.master_clock_rate:.12g}")
        return ",".join(filter(None, [self.args, *pairs]))


def radio_config(node: str, table: dict[str, Any], channels: int) -> RadioConfig:
    """From the keys of a node's table. One that is None counts as not given."""
    values: dict[str, Any] = _DEFAULTS | {k: v for k, v in table.items() if v is not None}
    if isinstance(values["rx_gain"], str):
        if values["rx_gain"] != AUTO:
            raise ValueError(
                f'[{node}] rx_gain must be a number or "auto", not {values["rx_gain"]!r}'
            )
        values |= {"rx_gain": _B2XX_SEARCH_GAIN, "auto_rx_gain": True}
    for name, kinds in _BY_CHANNEL.items():
        value = values[name]
        entries = value if isinstance(value, list) else [value] * channels
        if len(entries) != channels or any(type(each) not in kinds for each in entries):
            raise ValueError(
                f"[{node}] {name} must be one value, or a list with one for each of its "
                f"{channels} channels, not {value!r}"
            )
        values[name] = tuple(entries)
    radio = RadioConfig(**values, has_lo_offset="lo_offset" in values)
    if radio.bandwidth < 0:
        raise ValueError(f"[{node}] bandwidth must be positive, in Hz, not {radio.bandwidth:g}")
    if radio.min_tx_gain is not None and radio.min_tx_gain > max(radio.tx_gain):
        raise ValueError(f"[{node}] min_tx_gain must not be above tx_gain")
    try:
        shlex.split(radio.launch)
    except ValueError as error:
        raise ValueError(f"[{node}] launch is no command: {error}") from None
    return radio
