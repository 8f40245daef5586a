"""Decodes a recording offline, with the very node that made it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from gnuradio import blocks, gr

from ..blocks.runtime import failures
from ..protocol.frame.payload import Grant, Payload, Traffic
from ..protocol.frame.settings import RELAY, node_index
from ..protocol.phy.ofdm.gain_control import RecordedGains
from .player import sample_player
from .recording import load_recording
from .station import Job, Station

_TRAFFIC_FACTS = ("mcs", "receiver", "test_pattern", "echo_test", "session", "pdus", "stream")


class _SentBefore:
    """The traffic as it was, except that each burst is the one that really went out."""

    def __init__(self, traffic: Traffic, payloads: Iterator[tuple[int, Payload]]) -> None:
        self._traffic, self._payloads = traffic, payloads
        self._next = next(payloads, None)

    def next_payload(self, frame: int, ready: bool, grant: Grant | None = None) -> Payload:
        fresh = self._traffic.next_payload(frame, False, grant)
        while self._next and self._next[0] < frame:
            self._next = next(self._payloads, None)
        if not self._next or self._next[0] != frame:
            return fresh
        sent = self._next[1]
        fits = sent.labels.shape[1] == fresh.labels.shape[1] or not len(sent.labels)
        return sent if fits else fresh

    def __getattr__(self, name: str) -> Any:
        return getattr(self._traffic, name)


class Replay(gr.top_block):
    """Building it checks the recording and raises ValueError; `execute` runs it."""

    def __init__(self, name: Path, outputs: Job, rows: IO[str] | None) -> None:
        super().__init__("replay")
        self.recording = recording = load_recording(name)
        facts, node = recording.traffic, recording.node
        outputs.refuse_overlap([("part of the recording", path) for path in recording.paths], [])
        job = replace(outputs, method="none")
        if node_index(node) != RELAY:
            if outputs.log and facts["test_pattern"] is None:
                raise ValueError(f"--log needs known data, and {name} has no test pattern")
            kinds = {
                "IP packets": facts["pdus"],
                "a byte stream": facts["stream"],
                "a test pattern": facts["test_pattern"] is not None,
            }
            if outputs.receive and (held := next((kind for kind in kinds if kinds[kind]), None)):
                raise ValueError(f"{name} holds {held}, so there is no file for --receive")
            job = replace(job, **{key: facts[key] for key in _TRAFFIC_FACTS})
        self.station = Station(
            recording.settings,
            node,
            job.checked(node),
            realtime=False,
            rows=rows,
            gain_control=RecordedGains(recording.gains) if recording.gains else None,
        )
        if source := self.station.source:
            if source.test_pattern:
                source.test_pattern.started = facts["started"]
            source.endpoint.traffic = _SentBefore(source.traffic, recording.payloads())
        channels = recording.settings.node_antennas(node_index(node))
        self._player = sample_player(
            recording.data.open(), channels, recording.items, recording.times, recording.rate
        )
        self._nowhere = blocks.null_sink(gr.sizeof_gr_complex)
        for port in range(channels):
            self.connect((self._player, port), (self.station.node, port), (self._nowhere, port))

    def execute(self, progress: Callable[[int, int], None]) -> None:
        def show() -> bool:
            progress(self._player.played, self.recording.items)
            return False

        try:
            with self.station.verified():
                failures.run(self, until=show)
            show()
        finally:
            self.station.close()
