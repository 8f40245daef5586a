"""The TOML file that describes a link and its three radios. See docs/reference/configuration.md."""

import difflib
import sys
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from ..common.checks import version_fault
from ..common.user_code import split_reference
from ..precoding.methods import METHODS, NOT_OPTIONS, check_receiver, default_streams
from ..protocol.coding.mcs import named
from ..protocol.estimation.prediction import NO_PREDICTOR
from ..protocol.frame.settings import NODES
from ..protocol.phy.ofdm.settings import OfdmSettings
from ..protocol.source import DEFAULT_MCS
from ..protocol.transport.pdus import check_order, check_queue
from .radio_config import FLAG, NUMBER, RADIO_KEYS, TEXT, WHOLE, RadioConfig, radio_config

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
MAX_BYTES = 1 << 20

_KIND_NAMES = {int: "a whole number", float: "a number", str: "text in quotes", list: "a list"}
_LINK_KEYS: dict[str, tuple[type, ...]] = {
    "frequency": NUMBER,
    "sample_rate": NUMBER,
    "antennas": (list,),
    "streams": (int, list),
    **dict.fromkeys(
        (
            "fft_size",
            "prefix",
            "frame_symbols",
            "pad",
            "head_pad",
            "tail_pad",
            "protocol",
            "subcarriers",
        ),
        WHOLE,
    ),
    "level": NUMBER,
    **dict.fromkeys(("method", "mcs", "receiver", "estimator", "predictor", "preset"), TEXT),
    **dict.fromkeys(("balance", "fallback", "one_way", "power_control"), FLAG),
    "options": (dict,),
    "pdu_queue": WHOLE,
    "ordered": FLAG,
}
_AIR_KEYS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("snr", "doppler", "gain2", "interference", "speed"), NUMBER),
    **dict.fromkeys(("k_factor", "correlation", "delay_spread"), NUMBER),
    "path_loss": (*NUMBER, list),
    **dict.fromkeys(("radio", "channel"), TEXT),
    **dict.fromkeys(("hold", "seed"), WHOLE),
}
_TABLES: dict[str, dict[str, tuple[type, ...]]] = {
    "link": _LINK_KEYS,
    **dict.fromkeys(("radio", *NODES), RADIO_KEYS),
    "air": _AIR_KEYS,
    "experiment": {"seconds": NUMBER, "visits": WHOLE, "vary": (dict,)},
}


@dataclass(frozen=True, repr=False)
class Config:
    """What `load_config` read: the link's settings, its design and the three radios."""

    path: Path  # of the file
    settings: OfdmSettings  # from [link]
    radios: dict[str, RadioConfig]  # the keys of "source1", "source2" and "relay"
    method: str  # the relay's design
    options: dict[str, Any]  # of `design`, with `balance`, and `fallback` if it is given
    mcs: str  # the modulation and code, or "auto"
    receiver: str  # "mmse" or "zf"
    air: dict[str, Any]  # for `twrelay air`
    estimator: str | None = None  # as `Source` takes it
    pdu_queue: int = 0  # likewise
    ordered: bool = True  # likewise
    predictor: str | None = None  # as `Source` and `relay_node` take it
    experiment: dict[str, Any] = field(default_factory=dict)  # for `twrelay experiment`
    text: str = ""  # of the file

    def __repr__(self) -> str:
        return f"<Config {self.path}: {self.method}, mcs {self.mcs}, {self.settings!r}>"

    def options_for(self, method: str) -> dict[str, Any]:
        """`options`; for another method than the file's, only `balance` and `fallback`."""
        shared = {key: self.options[key] for key in ("balance", "fallback") if key in self.options}
        return self.options if method == self.method else shared


def load_config(path: str | PathLike[str], text: str | None = None) -> Config:
    """Reads the TOML file of a link, or takes `text` for what that file holds.

    Raises ValueError, naming the file and the key. docs/reference/configuration.md has the keys.
    """
    path = Path(path)
    try:
        return _interpret(path, _read(path) if text is None else text)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(error.strerror) from None
    if len(raw) > MAX_BYTES:
        raise ValueError(f"it is over {MAX_BYTES} bytes, so it is no configuration")
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise ValueError(f"it is not TOML: {error}") from None


def tables_of(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"it is not TOML: {error}") from None


def _check_keys(document: dict[str, Any]) -> None:
    for name, table in document.items():
        if name not in _TABLES or not isinstance(table, dict):
            raise ValueError(f"{name!r} is no table of a configuration{hint(name, None)}")
        for key, value in table.items():
            if key not in _TABLES[name]:
                raise ValueError(f"[{name}] has no key {key!r}{hint(key, name)}")
            kinds = _TABLES[name][key]
            if type(value) not in kinds or not _in_range(value):
                names = (_KIND_NAMES.get(kind, f"a {kind.__name__}") for kind in kinds)
                wanted = " or ".join(names).replace("a whole number or a number", "a number")
                raise ValueError(f"[{name}] {key} must be {wanted}, not {value!r}")


def _in_range(value: Any) -> bool:
    """TOML's integers have 64 bits, which tomllib does not check. NaN fails too."""
    if isinstance(value, list):
        return all(isinstance(entry, list) or _in_range(entry) for entry in value)
    return not isinstance(value, NUMBER) or abs(value) < 2**64


def hint(key: str, table: str | None) -> str:
    if homes := [name for name, keys in _TABLES.items() if key in keys]:
        return f"; it belongs under [{homes[0]}]"
    known = list(_TABLES[table] if table else _TABLES)
    close = difflib.get_close_matches(key.lower(), known, 1) or [k for k in known if key in k]
    return f"; did you mean {close[0]!r}?" if close else f"; there are {', '.join(known)}"


def _interpret(path: Path, text: str) -> Config:
    document = tables_of(text)
    if fault := version_fault(document.pop("version", VERSION), VERSION):
        raise ValueError(f"it {fault}")
    _check_keys(document)
    link = dict(document.get("link", {}))
    if "frequency" not in link:
        raise ValueError(
            "[link] has no frequency. There is no default: give one, in Hz, on which you may "
            "transmit"
        )
    method, mcs = link.pop("method", "direct"), link.pop("mcs", DEFAULT_MCS)
    if reference := split_reference(method):
        method = f"{path.parent / reference[0]}:{reference[1]}"
    elif method not in METHODS:
        raise ValueError(f"[link] method must be one of {', '.join(METHODS)}, or file.py:function")
    options = link.pop("options", {})
    if reserved := options.keys() & NOT_OPTIONS:
        raise ValueError(f"[link] options is for a method's own, and {min(reserved)} is not one")
    options |= {"balance": link.pop("balance", False)}
    if "fallback" in link:
        options["fallback"] = link.pop("fallback")
    estimator = _function(path, "estimator", link.pop("estimator", None))
    predictor = _function(path, "predictor", link.pop("predictor", None), NO_PREDICTOR)
    shared = {"power_control": link.pop("power_control", False)} | document.get("radio", {})
    tables = {node: shared | document.get(node, {}) for node in NODES}
    turnaround = max(table.get("turnaround", RadioConfig.turnaround) for table in tables.values())
    try:
        receiver = check_receiver(link.pop("receiver", "mmse"))
        if method in METHODS:  # a host that runs only a source need not have a method's file
            link["streams"] = default_streams(method, link.get("streams"))
        pdu_queue, ordered = check_queue(link.pop("pdu_queue", 0)), link.pop("ordered", True)
        settings = OfdmSettings(carrier=link.pop("frequency"), turnaround=turnaround, **link)
        named(mcs, settings.mcs_table)
        check_order(ordered, settings.wire)
    except ValueError as error:
        cause = str(error).replace("carrier", "frequency, in Hz,")
        raise ValueError(cause if cause.startswith("turnaround") else f"[link] {cause}") from None
    radios = {
        node: radio_config(node, tables[node], settings.node_antennas(index))
        for index, node in enumerate(NODES)
    }
    if not settings.wire.controls_power and any(each.power_control for each in radios.values()):
        raise ValueError(f"protocol {settings.protocol} has no power_control: use protocol 2")
    air = dict(document.get("air", {}))
    if "channel" in air:
        air["channel"] = path.parent / air["channel"]
    return Config(
        path,
        settings,
        radios,
        method,
        options,
        mcs,
        receiver,
        air,
        estimator,
        pdu_queue,
        ordered,
        predictor,
        document.get("experiment", {}),
        text,
    )


def _function(path: Path, key: str, text: str | None, *names: str) -> str | None:
    """A reference to a user's function, whose file is looked for beside the configuration."""
    if not text or text in names:
        return text
    if not (reference := split_reference(text)):
        raise ValueError(
            f"[link] {key} must be {' or '.join(['file.py:function', *names])}, not {text!r}"
        )
    return f"{path.parent / reference[0]}:{reference[1]}"
