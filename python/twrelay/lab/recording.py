"""A node's received samples as SigMF, and beside them what a source sent.

Every file only grows or is replaced whole, so a recording that is cut short is still good.
"""

import json
import struct
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..common.atomic_write import replace_file
from ..common.checks import real_number, version_fault, whole_number
from ..common.outputs import Output
from ..precoding.methods import check_receiver
from ..protocol.coding.mcs import named
from ..protocol.frame.observer import Observer
from ..protocol.frame.payload import Payload
from ..protocol.frame.records import PayloadHeader
from ..protocol.frame.settings import RELAY, node_index
from ..protocol.phy.ofdm.gain_control import GainControl, Gains
from ..protocol.phy.ofdm.listener import LONGEST_GAP_SECONDS
from ..protocol.phy.ofdm.sample_rates import same_rate
from ..protocol.phy.ofdm.settings import OfdmSettings
from ..protocol.source import Source
from ..protocol.wire.fields import SESSIONS
from .recording_parts import DATA, META, SENT, SUFFIXES, Extent, Parts, part

VERSION = 2
_MAX_META_BYTES = 1 << 26


def _sent_head(settings: OfdmSettings) -> struct.Struct:
    """Frame, streams, bits a symbol, MAC header, and the bytes that follow."""
    return struct.Struct(f">qBB{settings.wire.mac_bytes}sI")


def refuse_existing(name: Path) -> None:
    if not name.parent.is_dir():
        raise ValueError(f"{name.parent}, the folder for the recording, does not exist")
    for suffix in SUFFIXES:
        if part(name, suffix).exists():
            raise ValueError(f"{part(name, suffix)} exists: a recording is never overwritten")


def traffic_facts(source: Source) -> dict[str, Any]:
    """What a replay needs in order to read the same packets."""
    return {
        "mcs": str(source.mcs),
        "receiver": source.receiver,
        "test_pattern": source.test_pattern.seed if source.test_pattern else None,
        "started": source.test_pattern.started if source.test_pattern else None,
        "echo_test": source.echo_test,
        "session": source.session,
        "pdus": bool(source.pdus),
        "stream": bool(source.stream),
    }


class RecordingWriter(Observer):
    """`traffic` holds what a source's packets depend on."""

    def __init__(
        self,
        name: Path,
        settings: OfdmSettings,
        node: str,
        traffic: dict[str, Any],
        gain_control: GainControl | None = None,
    ) -> None:
        self._gains = gain_control.history if gain_control else deque[Gains]()
        self._name, self._frequency, self._items = name, settings.carrier, 0
        self._head = _sent_head(settings)
        self._captures: list[dict[str, Any]] = []
        self._global: dict[str, Any] = {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": settings.sample_rate,
            "core:num_channels": settings.node_antennas(node_index(node)),
            "core:recorder": f"twrelay {__version__}",
            "core:extensions": [{"name": "twrelay", "version": f"{VERSION}.0.0", "optional": True}],
            "twrelay:version": VERSION,
            "twrelay:protocol": settings.protocol,
            "twrelay:node": node,
            "twrelay:settings": {
                name: value for name, value in settings.arguments().items() if name != "protocol"
            },
            "twrelay:traffic": traffic,
        }
        self._data = Output(str(part(name, DATA)), "x")
        self._sent = Output(str(part(name, SENT)), "x") if traffic else None
        self._saved: tuple[int, list[Gains]] | None = None  # captures, and the last gains
        self._utc = datetime.now(timezone.utc)  # of the latest capture
        try:
            self.save_times()
        except OSError:
            self._discard()
            raise

    def retime(self, seconds: int, fraction: float, rate: float | None = None) -> None:
        """The next sample has this time on the radio's clock, whose epoch may be any."""
        self._global["core:sample_rate"] = rate = rate or self._global["core:sample_rate"]
        index, utc = 0, datetime.now(timezone.utc)
        if self._captures:
            last = self._captures[-1]
            elapsed = seconds - last["twrelay:rx_time"][0] + (fraction - last["twrelay:rx_time"][1])
            stored = self._items - last["core:sample_start"]
            lost = round(elapsed * rate) - stored
            if 0 <= lost < LONGEST_GAP_SECONDS * rate:
                utc = self._utc + timedelta(seconds=elapsed)
            else:  # the clock was set, so nothing tells how many were lost
                lost = 0
            index = last["core:global_index"] + stored + lost
        self._utc = utc
        self._captures.append(
            {
                "core:sample_start": self._items,
                "core:global_index": index,
                "core:datetime": utc.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
                "core:frequency": self._frequency,
                "twrelay:rx_time": [seconds, fraction],
            }
        )

    def save_times(self) -> None:
        """Call it often, but off the sample path: waiting for the disk there means an overflow."""
        if self._saved != (now := self._progress()):
            facts = self._global | ({"twrelay:gains": list(self._gains)} if self._gains else {})
            meta = {"global": facts, "captures": self._captures.copy(), "annotations": []}
            replace_file(part(self._name, META), json.dumps(meta, indent=1).encode())
            self._saved = now

    def _progress(self) -> tuple[int, list[Gains]]:
        return len(self._captures), [self._gains[-1]] if self._gains else []

    def write(self, ports: list[Any]) -> None:
        self._data.write(np.stack(ports, axis=1).data)
        self._items += len(ports[0])

    def sent(self, source: int, frame: int, payload: Payload) -> None:
        """Cancelling the echo in a replay takes the very symbols that were sent."""
        if self._sent:
            header, labels = payload.header, zlib.compress(payload.labels.tobytes(), 1)
            fields = frame, header.streams, header.bits_per_symbol, header.mac, len(labels)
            self._sent.write(self._head.pack(*fields) + labels)

    def close(self) -> None:
        for file in (self._data, self._sent):
            if file:
                file.close()
        self.save_times()

    def _discard(self) -> None:
        self._saved = self._progress()
        self.close()
        for suffix in SUFFIXES:
            part(self._name, suffix).unlink(missing_ok=True)


@dataclass(frozen=True)
class Recording:
    paths: list[Path]  # of its files
    data: Extent
    sent: Extent | None  # at a source
    rate: float  # the radio's
    settings: OfdmSettings
    node: str
    traffic: dict[str, Any]
    times: dict[int, tuple[int, float]]  # the radio's, by item
    items: int
    gains: list[Gains]  # if they were kept

    def payloads(self) -> Iterator[tuple[int, Payload]]:
        """What the source sent, up to wherever that file was cut or damaged."""
        settings, layout = self.settings, _sent_head(self.settings)
        modulations = {mcs.bits_per_symbol for mcs in settings.mcs_table}
        if not self.sent:
            return
        with self.sent.open() as file:
            last_head = self.sent.offset + self.sent.size - layout.size
            while file.tell() <= last_head and len(head := file.read(layout.size)) == layout.size:
                frame, streams, bits, mac, length = layout.unpack(head)
                if streams > settings.most_streams or bits not in modulations:
                    return
                most = streams * settings.lean_cells
                packed = file.read(min(length, 2 * most + 64))
                try:
                    raw = zlib.decompressobj().decompress(packed, most + 1)
                except zlib.error:
                    return
                cells = settings.lean_cells if len(raw) == most else settings.payload_cells
                if len(raw) != streams * cells:
                    return
                labels = np.frombuffer(raw, np.uint8).reshape(streams, cells) & (1 << bits) - 1
                yield frame, Payload(PayloadHeader(streams, bits, mac), labels)


def load_recording(name: Path) -> Recording:
    parts = Parts(name)
    meta = parts.find(META)
    with meta.open() as file:
        text = file.read(min(meta.size, _MAX_META_BYTES))
    try:
        return _interpret(parts, json.loads(text))
    except KeyError as error:
        raise ValueError(
            f"{parts.title()} lacks {error}, so it is not a recording of twrelay"
        ) from None
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{parts.title()} cannot be replayed: {error}") from None


def _interpret(parts: Parts, meta: dict[str, Any]) -> Recording:
    facts = meta["global"]
    version = facts["twrelay:version"]  # 1 had only protocol 1, and fewer settings
    if version != 1 and (fault := version_fault(version, VERSION)):
        raise ValueError(f"it {fault}")
    protocol = facts.get("twrelay:protocol", 1)  # the first release did not name it
    settings = OfdmSettings(**facts["twrelay:settings"], protocol=protocol)
    node = facts["twrelay:node"]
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
        traffic.setdefault("stream", False)  # the first release had none
        _check_traffic(traffic, settings)
    rate = real_number("core:sample_rate", facts["core:sample_rate"], 1, 1e9)
    if not same_rate(settings.sample_rate, rate):
        raise ValueError(f"its core:sample_rate is not its link's, {settings.sample_rate:.9g}")
    data, sent = parts.find(DATA), parts.find(SENT) if traffic else None
    items = data.size // (8 * channels)
    gains = [
        Gains(
            real_number("a gain's time", at, 0, 1e18),
            *(real_number("a gain", g, -200, 200) for g in both),
        )
        for at, *both in facts.get("twrelay:gains", [])
    ]
    return Recording(parts.paths(), data, sent, rate, settings, node, traffic, times, items, gains)


def _check_traffic(traffic: dict[str, Any], settings: OfdmSettings) -> None:
    named(traffic["mcs"], settings.mcs_table)
    check_receiver(traffic["receiver"])
    whole_number("session", traffic["session"], 0, SESSIONS - 1)
    if traffic["test_pattern"] is not None:
        whole_number("test_pattern", traffic["test_pattern"], 0, 2**63)
    if traffic.setdefault("started", None) is not None:
        real_number("started", traffic["started"], 0, 1e18)
    for flag in ("echo_test", "pdus", "stream"):
        if not isinstance(traffic[flag], bool):
            raise ValueError(f"{flag} must be true or false")
