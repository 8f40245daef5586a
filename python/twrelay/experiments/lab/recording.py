"""A node's received samples as SigMF, and beside them what a source sent.

Every file only grows or is replaced whole, so a recording that is cut short is still good.
"""

import json
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...precoding.atomic_write import replace_file
from ...precoding.checks import real_number, whole_number
from ...precoding.methods import check_receiver
from ...protocol.ofdm.settings import OfdmSettings
from ...protocol.packets.formats import SESSIONS
from ...protocol.packets.mcs import Mcs
from ...protocol.records import PayloadHeader
from ...protocol.settings import RELAY, node_index
from ...protocol.traffic import Observer, Payload

VERSION = 1
SUFFIXES = META, DATA, SENT = ".sigmf-meta", ".sigmf-data", ".twrelay-sent"
_MAX_META_BYTES = 1 << 26
_SENT_HEAD = struct.Struct(">qBB12sI")  # frame, streams, bits a symbol, note, bytes that follow


def part(name: Path, suffix: str) -> Path:
    """A file of the recording, which may be named with any of its suffixes or with none."""
    stem = name.with_suffix("") if name.suffix in SUFFIXES else name
    return stem.with_name(stem.name + suffix)


def refuse_existing(name: Path) -> None:
    if not name.parent.is_dir():
        raise ValueError(f"{name.parent}, the folder for the recording, does not exist")
    for suffix in SUFFIXES:
        if part(name, suffix).exists():
            raise ValueError(f"{part(name, suffix)} exists: a recording is never overwritten")


class RecordingWriter(Observer):
    """`traffic` holds what a source's packets depend on."""

    def __init__(
        self, name: Path, settings: OfdmSettings, node: str, traffic: dict[str, Any]
    ) -> None:
        self._name, self._frequency, self._items = name, settings.carrier, 0
        self._captures: list[dict[str, Any]] = []
        self._global = {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": settings.sample_rate,
            "core:num_channels": settings.node_antennas(node_index(node)),
            "core:recorder": f"twrelay {__version__}",
            "core:extensions": [{"name": "twrelay", "version": f"{VERSION}.0.0", "optional": True}],
            "twrelay:version": VERSION,
            "twrelay:node": node,
            "twrelay:settings": settings.arguments(),
            "twrelay:traffic": traffic,
        }
        self._data = part(name, DATA).open("xb")
        self._sent = part(name, SENT).open("xb") if traffic else None
        self._saved: int | None = None  # captures
        self.save_times()

    def retime(self, seconds: int, fraction: float) -> None:
        self._captures.append(
            {
                "core:sample_start": self._items,
                "core:frequency": self._frequency,
                "twrelay:rx_time": [seconds, fraction],
            }
        )

    def save_times(self) -> None:
        """Call it often, but off the sample path: waiting for the disk there means an overflow."""
        if self._saved != len(self._captures):
            captures = self._captures.copy()
            meta = {"global": self._global, "captures": captures, "annotations": []}
            replace_file(part(self._name, META), json.dumps(meta, indent=1).encode())
            self._saved = len(captures)

    def write(self, ports: list[Any]) -> None:
        self._data.write(np.stack(ports, axis=1).data)
        self._data.flush()
        self._items += len(ports[0])

    def sent(self, source: int, frame: int, payload: Payload) -> None:
        """Cancelling the echo in a replay takes the very symbols that were sent."""
        if self._sent:
            header, labels = payload.header, zlib.compress(payload.labels.tobytes(), 1)
            fields = frame, header.streams, header.bits_per_symbol, header.note, len(labels)
            self._sent.write(_SENT_HEAD.pack(*fields) + labels)
            self._sent.flush()

    def close(self) -> None:
        for file in (self._data, self._sent):
            if file:
                file.close()
        self.save_times()

    def discard(self) -> None:
        self.close()
        for suffix in SUFFIXES:
            part(self._name, suffix).unlink(missing_ok=True)


@dataclass(frozen=True)
class Recording:
    name: Path
    settings: OfdmSettings
    node: str
    traffic: dict[str, Any]
    times: dict[int, tuple[int, float]]  # the radio's, by item
    items: int

    def payloads(self) -> Iterator[tuple[int, Payload]]:
        """What the source sent, up to wherever that file was cut or damaged."""
        cells = self.settings.payload_cells
        with part(self.name, SENT).open("rb") as file:
            while len(head := file.read(_SENT_HEAD.size)) == _SENT_HEAD.size:
                frame, streams, bits, note, length = _SENT_HEAD.unpack(head)
                if streams > self.settings.ports or bits not in (1, 2, 4, 6):
                    return
                packed = file.read(min(length, 2 * streams * cells + 64))
                try:
                    raw = zlib.decompressobj().decompress(packed, streams * cells + 1)
                except zlib.error:
                    return
                if len(raw) != streams * cells:
                    return
                labels = np.frombuffer(raw, np.uint8).reshape(streams, cells) & (1 << bits) - 1
                yield frame, Payload(PayloadHeader(streams, bits, note), labels)


def load_recording(name: Path) -> Recording:
    meta = part(name, META)
    with meta.open("rb") as file:
        text = file.read(_MAX_META_BYTES)
    try:
        recording = _interpret(name, json.loads(text))
    except KeyError as error:
        raise ValueError(
            f"{meta} lacks {error}, so it is not from `twrelay node --record`"
        ) from None
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{meta} cannot be replayed: {error}") from None
    if recording.traffic:
        part(name, SENT).stat()
    return recording


def _interpret(name: Path, meta: dict[str, Any]) -> Recording:
    facts = meta["global"]
    if facts["twrelay:version"] != VERSION:
        raise ValueError(
            f"it has version {facts['twrelay:version']!r}, and this twrelay reads {VERSION}"
        )
    settings, node = OfdmSettings(**facts["twrelay:settings"]), facts["twrelay:node"]
    channels = settings.node_antennas(node_index(node))
    if (facts["core:datatype"], facts["core:num_channels"]) != ("cf32_le", channels):
        raise ValueError(f"its samples must be cf32_le, in {channels} channels")
    times = {}
    for capture in meta["captures"]:
        seconds, fraction = capture["twrelay:rx_time"]
        times[whole_number("sample_start", capture["core:sample_start"], 0, 2**62)] = (
            whole_number("rx_time", seconds, 0, 2**62),
            real_number("rx_time", fraction, 0, 1),
        )
    traffic = dict(facts["twrelay:traffic"])
    if node_index(node) != RELAY:
        _check_traffic(traffic)
    items = part(name, DATA).stat().st_size // (8 * channels)
    return Recording(name, settings, node, traffic, times, items)


def _check_traffic(traffic: dict[str, Any]) -> None:
    Mcs.fixed(traffic["mcs"])
    check_receiver(traffic["receiver"])
    whole_number("session", traffic["session"], 0, SESSIONS - 1)
    if traffic["test_pattern"] is not None:
        whole_number("test_pattern", traffic["test_pattern"], 0, 2**63)
    for flag in ("echo_test", "pdus"):
        if not isinstance(traffic[flag], bool):
            raise ValueError(f"{flag} must be true or false")
