"""The messages on `csi` and `design`: PMT dicts whose matrices are complex vectors in C order."""

import math
from typing import Any

import numpy as np
import pmt

from ..bindings import _messages
from ..common.antennas import by_node
from ..common.checks import all_true, whole_number
from ..common.linalg import Matrices
from ..precoding.link import Link
from ..precoding.result import Design
from ..protocol.control.plan import OWN, Csi, FeedbackState, Plan, SourcePlan
from ..protocol.frame.settings import LinkSettings

CSI_PORT = pmt.intern("csi")
DESIGN_PORT = pmt.intern("design")
Fields = dict[str, Any]

_CHANNELS = ("h1", "h2", "g1", "g2")
_DESIGN_MATRICES = (
    "a1",
    "a2",
    "ar",
    "echo1",
    "channel1",
    "noise_cov1",
    "echo2",
    "channel2",
    "noise_cov2",
)
_STATE_KEYS = (
    "numbers",
    "counted",
    "announcing",
    "room",
    "missed_designs",
    "adaptive",
    "received_db",
    "correlation",
    "predicted",
)


def read_fields(message: Any, kind: str, *required: str) -> Fields:
    fields = _messages.from_pmt(message)
    if not isinstance(fields, dict):
        raise ValueError(f"a {kind} message must be a dict")
    if missing := [name for name in required if name not in fields]:
        raise ValueError(f"a {kind} message lacks {', '.join(missing)}")
    return fields


def make_message(fields: Fields, **matrices: Matrices) -> Any:
    vectors = {name: matrix.astype(np.complex64, copy=False) for name, matrix in matrices.items()}
    return _messages.to_pmt(fields | vectors)


def read_matrix(fields: Fields, name: str, *shape: int) -> Matrices:
    """One axis of `shape` may be −1, for as many as the entries make."""
    entries, known = np.asarray(fields[name]), abs(math.prod(shape))
    if entries.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be a vector of numbers")
    if entries.size % known if -1 in shape else entries.size != known:
        sizes = ", ".join("any" if size < 0 else str(size) for size in shape)
        raise ValueError(f"{name} has {entries.size} entries, but its shape is ({sizes})")
    return entries.reshape(shape)


def read_precoders(fields: Fields, settings: LinkSettings, streams: int) -> tuple[Matrices, ...]:
    return tuple(
        read_matrix(fields, name, settings.subcarriers, settings.node_antennas(source), streams)
        for source, name in enumerate(("a1", "a2"))
    )


def _read_frame(fields: Fields, name: str) -> int:
    return whole_number(name, fields[name], -(2**62), 2**62)


def csi_message(csi: Csi) -> Any:
    state = csi.state
    assert state.sources
    fields = {"frame": csi.frame, "noise": np.array(csi.noise), "g_frame": state.g_frame}
    fields |= {"streams": state.streams} | {key: getattr(state, key) for key in _STATE_KEYS}
    channels = dict(zip(_CHANNELS, csi.channels, strict=True))
    return make_message(fields, **channels, a1=state.sources[0], a2=state.sources[1])


def link_message(link: Link) -> Any:
    """CSI without a frame, for a link whose batch is nothing or K subcarriers."""
    levels = {name: getattr(link, name).reshape(-1, 3) for name in ("power", "noise")}
    for name, rows in levels.items():
        levels[name] = rows[0] if (rows == rows[0]).all() else rows
    shape = {"antennas": link.antennas}
    return _messages.to_pmt(levels | shape | {name: getattr(link, name) for name in _CHANNELS})


def read_csi(fields: Fields, settings: LinkSettings) -> Link:
    """Without a frame it may be for any number of subcarriers."""
    antennas, k = settings.antennas, settings.subcarriers if "frame" in fields else -1
    if tuple(fields.get("antennas", antennas)) != antennas:
        raise ValueError(
            f"the CSI is for antennas {fields['antennas']}, but the settings say {antennas}"
        )
    n1, n2, m = by_node(antennas)
    h1 = read_matrix(fields, "h1", k, m, n1)
    h2 = read_matrix(fields, "h2", len(h1), m, n2)
    g1 = read_matrix(fields, "g1", len(h1), n1, m) if "g1" in fields else None
    g2 = read_matrix(fields, "g2", len(h1), n2, m) if "g2" in fields else None
    power = _read_levels(fields, "power") if "power" in fields else settings.power
    return Link(h1, h2, g1, g2, power, _read_levels(fields, "noise"))


def _read_levels(fields: Fields, name: str) -> Any:
    """(3,), or (K, 3) if they differ between subcarriers."""
    rows = read_matrix(fields, name, -1, 3)
    return rows[0] if len(rows) == 1 else rows


def read_feedback_state(fields: Fields, settings: LinkSettings) -> tuple[int, FeedbackState]:
    """With the frame of the CSI."""
    frame, state = (
        _read_frame(fields, "frame"),
        {key: fields[key] for key in _STATE_KEYS if key in fields},
    )
    if "a1" in fields and "a2" in fields:
        state["sources"] = read_precoders(fields, settings, settings.most_streams)
        state["streams"] = fields.get("streams", settings.streams)
    return frame, FeedbackState(fields.get("g_frame", frame), **state)


def plan_message(plan: Plan) -> Any:
    sources = plan.sources
    fields = {"frame": plan.frame, "method": plan.method, "sources_frame": sources.first_frame}
    extras = {
        "streams": sources.streams,
        "number": sources.number,
        "rotation_free": sources.rotation_free,
        "mcs": sources.advice,
        "turn_frames": sources.turn_frames,
    }
    fields |= {key: value for key, value in extras.items() if value}
    return make_message(fields, ar=plan.relay, a1=sources.precoders[0], a2=sources.precoders[1])


def read_plan(message: Any, settings: LinkSettings) -> Plan:
    fields = read_fields(message, "design", "frame", "sources_frame", "ar", "a1", "a2")
    k, m = settings.subcarriers, settings.antennas[1]
    relay = read_matrix(fields, "ar", k, m, m)
    if not all_true(np.isfinite(relay)):
        raise ValueError("ar holds NaN or infinity")
    for name in ("streams", "mcs"):
        if name in fields and not (isinstance(fields[name], tuple) and len(fields[name]) == 2):
            raise ValueError(f"{name} must be a pair, one for each source, not {fields[name]!r}")
    sources = SourcePlan(
        _read_frame(fields, "sources_frame"),
        read_precoders(fields, settings, -1),
        streams=fields.get("streams"),
        number=fields.get("number", 0),
        rotation_free=bool(fields.get("rotation_free")),
        advice=fields.get("mcs", ()),
        turn_frames=fields.get("turn_frames"),
    )
    return Plan(_read_frame(fields, "frame"), relay, sources, str(fields.get("method", OWN)))


def design_message(design: Design, method: str) -> Any:
    """A whole design for K subcarriers, without a frame."""
    fields = {"method": method, "streams": design.streams, "subcarriers": len(design.ar)}
    fields["total_mse"] = float(design.total_mse.mean())
    return make_message(fields, **{name: getattr(design, name) for name in _DESIGN_MATRICES})
