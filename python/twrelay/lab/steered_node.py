"""A node that sends a test pattern as `steering` tells it to."""

import os
import platform
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, cast

from .. import __version__
from ..protocol.frame.settings import RELAY, node_index
from .config import Config, load_config
from .doctor.probe import Probe
from .node_run import NodeRun
from .station import Job
from .steering import Message, Steering

_PATTERN_SEED = 0
_WAIT_SECONDS = 0.02


class SteeredNode:
    """Building it opens the radio, and raises ValueError. It sends nothing until it is told to."""

    def __init__(self, name: str, steering: Steering) -> None:
        setup, self._steering = steering.setup, steering
        if Path(setup["folder"]).is_dir():  # for a method's file, where both hosts have it
            os.chdir(setup["folder"])
        os.environ.update(setup["environment"])
        self._config = config = load_config(setup["path"], setup["text"])
        job = Job.of(config, name)
        if node_index(name) != RELAY:
            job = replace(job, test_pattern=_PATTERN_SEED, mcs=setup["mcs"], adapts=True)
        self._run = NodeRun(config, name, job, None, cast(IO[str], steering))
        self._probe = Probe(self._run, controls_power=True) if setup["probe"] else None
        self._done = 0  # the number of the last command

    def execute(self) -> None:
        steering = self._steering
        steering.send(ready=self._facts())
        while not self._done:
            if steering.ended.wait(_WAIT_SECONDS):
                return
            self._obey()

        def show(status: Message, advice: list[str]) -> None:
            status |= self._probe.take() if self._probe else {}
            steering.send(status=status | {"done": self._done}, advice=advice)
            self._obey()

        self._run.execute(None, show, until=steering.ended.is_set)

    def _facts(self) -> dict[str, Any]:
        from gnuradio import gr, uhd

        versions = {"twrelay": __version__, "gnuradio": gr.version()}
        versions |= {"uhd": uhd.get_version_string(), "python": platform.python_version()}
        return versions | {"host": platform.node(), "radio": self._run.radio.facts()}

    def _obey(self) -> None:
        station, gains = self._run.station, self._run.radio.gain_control
        for command in self._steering.commands():
            if "rx_gain" in command:
                gains.set_rx_gain(command["rx_gain"])
            if "tx_gain" in command:
                gains.set_tx_gain(command["tx_gain"])
            if "mcs" in command and (source := station.source):
                source.traffic.set_rate(command["mcs"], source.settings.streams[source.index])
            if "method" in command and not station.source:
                _set_method(station.node, self._config, command["method"])
            self._done = command["number"]


def _set_method(relay: Any, config: Config, method: str) -> None:
    relay.set_method(method, **config.options_for(method))
