"""Runs one node on its radio."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from gnuradio import gr

from ..blocks.runtime import failures
from ..common.user_code import file_of
from ..nodes.wiring import connect_all
from ..protocol.control.planner import Planner
from ..protocol.frame.settings import RELAY, node_index
from ..protocol.transport.pattern_traffic import PatternMismatch
from ..protocol.wire.beacon import SettingsMismatch
from .config import Config
from .health import Health
from .linger import Linger
from .radio_events import radio_events
from .recorder import recorder
from .recording import refuse_existing
from .recording_parts import SUFFIXES, part
from .station import Job, Station
from .usrp import open_usrp


class NodeRun(gr.top_block):
    """Building it checks everything, opens the radio and raises ValueError; `execute` runs it."""

    def __init__(
        self, config: Config, name: str, job: Job, record: Path | None, rows: IO[str] | None
    ) -> None:
        super().__init__(name)
        settings, job = config.settings, job.checked(name)
        is_relay = node_index(name) == RELAY
        if is_relay:
            Planner(settings, job.method, **(job.options or {}))
        job.refuse_overlap(
            [
                ("read as the configuration", config.path),
                ("read as channels", config.air.get("channel")),
                file_of("a method", config.method),
            ],
            [("--record", part(record, each)) for each in SUFFIXES if record],
        )
        if record:
            refuse_existing(record)
        self.radio = open_usrp(config, name)  # first, so that a missing radio costs no file
        self.station = Station(
            settings, name, job, realtime=True, rows=rows, gain_control=self.radio.gain_control
        )
        self.station.keep_designs()
        self.station.node.receiver.advise = lambda text: None  # `execute` shows it
        self._recorder = (
            recorder(record, self.station.source or settings, self.radio.gain_control)
            if record
            else None
        )
        path = (self.radio.source, self._recorder, self.station.node, self.radio.sink)
        connect_all(self, *(block for block in path if block is not None))
        if self.station.tun:
            self.station.tun.connect(self, self.station.node)
        self._events = radio_events(settings.frame_seconds)
        self.msg_connect(self.radio.sink, "async_msgs", self._events, "async_msgs")

    def status(self) -> dict[str, Any]:
        own = {"time": time.time(), "mistimed_gains": self.radio.setter.mistimed}
        return self.station.status() | self._events.counts | own

    def execute(
        self,
        seconds: float | None,
        show: Callable[[dict[str, Any], list[str]], None],
        until: Callable[[], bool] = lambda: False,
    ) -> None:
        """Until the files are across, `seconds` of samples, or `until`. `show` gets advice too."""
        station = self.station
        health, linger = (
            Health(station.name, station.held_up, self.radio.lacks_reference),
            Linger(station.settings),
        )

        def over() -> bool:
            status = self.status()
            clips = station.node.receiver.watch.clips
            show(status, health.advice(status, *station.advice(), clips=clips))
            now, relayed = status["seconds"], status.get("state") in ("timed", "locked")
            finished = linger.over(now, done=station.files_done(), relayed=relayed)
            return finished or until() or bool(now >= (seconds or math.inf))

        try:
            with station.verified():
                failures.run(self, until=over)
        except failures.FlowgraphError as failure:
            if isinstance(failure.__cause__, SettingsMismatch | PatternMismatch):
                raise failure.__cause__ from None
            raise
        finally:
            with ExitStack() as stack:  # on a full disk, each saves what it can
                stack.callback(station.close)
                if self._recorder:
                    stack.callback(self._recorder.close)
