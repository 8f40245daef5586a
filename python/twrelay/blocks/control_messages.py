"""The controller's messages: PMT dicts whose matrices are complex vectors in C order."""

import math
from typing import Any

import numpy as np
import pmt

from ..bindings import _messages
from ..common.linalg import Matrices
from ..precoding.link import Link
from ..protocol.control.planner import FeedbackState, Plan
from ..protocol.control.relay import Csi
from ..protocol.frame.settings import LinkSettings

CSI_PORT = pmt.intern("csi")
DESIGN_PORT = pmt.intern("design")
_LEAST_ROOM = 64


def _vectors(**matrices: Matrices) -> dict[str, Any]:
    return {name: matrix.astype(np.complex64, copy=False) for name, matrix in matrices.items()}


def _fields(message: Any, kind: str, *required: str) -> dict[str, Any]:
    fields = _messages.from_pmt(message)
    if not isinstance(fields, dict):
        raise ValueError(f"a {kind} message must be a dict")
    if missing := [name for name in required if name not in fields]:
        raise ValueError(f"a {kind} message lacks {', '.join(missing)}")
    return fields


def _matrix(fields: dict[str, Any], name: str, *shape: int) -> Matrices:
    entries = np.asarray(fields[name])
    if entries.size != math.prod(shape):
        raise ValueError(f"{name} has {entries.size} entries, but its shape is {shape}")
    return entries.reshape(shape)


def csi_message(csi: Csi) -> Any:
    channels = _vectors(h1=csi.h1, h2=csi.h2, g1=csi.g1, g2=csi.g2)
    fields = {"frame": csi.frame, "noise": np.array(csi.noise), **channels}
    return _messages.to_pmt(
        fields | vars(csi.feedback_state) if csi.feedback_state.room else fields
    )


def read_csi(message: Any, settings: LinkSettings) -> tuple[int, Link, FeedbackState]:
    fields = _fields(message, "CSI", "frame", "h1", "h2", "noise")
    k, (n, m) = settings.subcarriers, settings.antennas
    h1, h2 = (_matrix(fields, name, k, m, n) for name in ("h1", "h2"))
    g1, g2 = (_matrix(fields, name, k, n, m) if name in fields else None for name in ("g1", "g2"))
    feedback_state = FeedbackState(
        fields.get("g_frame", fields["frame"]),
        fields.get("in_use", (None, None)),
        fields.get("room", (_LEAST_ROOM, _LEAST_ROOM)),
        fields.get("adaptive", (None, None)),
        fields.get("received_db", (None, None)),
    )
    link = Link(h1, h2, g1, g2, power=settings.power, noise=fields["noise"])
    return fields["frame"], link, feedback_state


def design_message(plan: Plan) -> Any:
    matrices = _vectors(ar=plan.relay, a1=plan.sources[0], a2=plan.sources[1])
    fields = {"frame": plan.frame, "sources_frame": plan.sources_frame, **matrices}
    if plan.codes:
        fields |= {"codes": plan.codes, "csi_frame": plan.csi_frame, "method": plan.method}
        fields["precoders"] = plan.precoders
    return _messages.to_pmt(fields)


def read_design(message: Any, settings: LinkSettings) -> Plan:
    fields = _fields(message, "design", "frame", "sources_frame", "ar", "a1", "a2")
    k, (n, m) = settings.subcarriers, settings.antennas
    sources = tuple(_matrix(fields, name, k, n, settings.most_streams) for name in ("a1", "a2"))
    air = fields.get("codes", ()), fields.get("csi_frame"), fields.get("method", 0)
    relay = _matrix(fields, "ar", k, m, m)
    return Plan(
        fields["frame"], relay, fields["sources_frame"], sources, *air, fields.get("precoders", ())
    )
