"""The three nodes of a configuration, and the air if they are virtual, steered from here."""

import select
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..protocol.frame.settings import NODES
from . import steering
from .air_socket import is_virtual, listening, socket_path
from .config import Config
from .launch import NodeProcess
from .node_state import Status
from .virtual_air import VirtualAir

_BEAT_SECONDS = 0.25
_START_SECONDS = 180.0  # a B210 first loads its FPGA
_MUTE_SECONDS = 30.0
_STOP_SECONDS = 2.0
_BAD_INPUT = 2


class Fleet:
    """Entering it starts them, and raises ValueError if one cannot; leaving it stops them.

    A node that dies or falls silent raises RuntimeError, with its name. The nodes stop by
    themselves unless `poll` is called every few seconds.

    Args:
        mcs: with which the sources' test pattern starts.
        probe: the nodes also measure what `twrelay doctor` needs.
        adapt: the air slows down as far as the host needs.
        logs: the folder for what each node prints.
    """

    def __init__(
        self, config: Config, mcs: str, *, probe: bool, adapt: bool, logs: Path | None = None
    ) -> None:
        self._config, self._adapt, self._logs = config, adapt, logs
        self._setup = {"version": steering.VERSION, "path": str(config.path), "text": config.text}
        self._setup |= {"folder": str(Path.cwd()), "environment": {}, "mcs": mcs, "probe": probe}
        self._nodes: list[NodeProcess] = []
        self._commands, self._beat_at = 0, 0.0
        self._air_failure: Exception | None = None
        self.air: VirtualAir | None = None
        self.facts: dict[str, dict[str, Any]] = {}
        self.status: dict[str, Status] = {}
        self.listener: Callable[[str, steering.Message], None] = lambda node, message: None

    def __enter__(self) -> "Fleet":
        config = self._config
        with ExitStack() as stack:
            if any(map(is_virtual, config.radios.values())):
                self._start_air(stack)
            logs = {
                name: stack.enter_context((self._logs / f"{name}.log").open("ab", buffering=0))
                for name in NODES
                if self._logs
            }
            stack.callback(self._stop_nodes)
            for name in NODES:
                self._nodes.append(
                    NodeProcess(name, config.radios[name], self._setup, logs.get(name))
                )
            self.wait(lambda: len(self.facts) == len(NODES))
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def _start_air(self, stack: ExitStack) -> None:
        path, stopping = socket_path(self._config), threading.Event()
        self.air = air = VirtualAir(self._config, None, None, self._adapt)
        listener = stack.enter_context(listening(path))
        self._setup["environment"] = {"TWRELAY_AIR_SOCKET": str(path.absolute())}

        def serve() -> None:
            try:
                air.serve(listener, lambda status: None, until=stopping.is_set)
            except Exception as cause:
                self._air_failure = cause

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stopping.set)

    def _stop_nodes(self) -> None:
        for node in self._nodes:
            node.hang_up()
        give_up = time.monotonic() + _STOP_SECONDS
        for node in self._nodes:
            node.close(max(give_up - time.monotonic(), 0.1))

    def steer(self, settings: dict[str, dict[str, Any]]) -> None:
        """Waits until each node has its settings. The first call starts them."""
        self._commands += 1
        for node in self._nodes:
            node.send(settings.get(node.name, {}) | {"number": self._commands})
        self.wait(lambda: all(self.status.get(n, {}).get("done") == self._commands for n in NODES))

    def wait(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self.poll()

    def poll(self) -> None:
        select.select(
            [each for node in self._nodes for each in node.streams], [], [], _BEAT_SECONDS
        )
        if beats := time.monotonic() >= self._beat_at:
            self._beat_at = time.monotonic() + _BEAT_SECONDS
        for node in self._nodes:
            for message in node.receive():
                if "ready" in message:
                    self.facts[node.name] = message["ready"]
                if "status" in message:
                    self.status[node.name] = message["status"]
                self.listener(node.name, message)
            node.send({} if beats and node.name in self.facts else None)
        if self._air_failure:
            raise RuntimeError(f"the air failed: {self._air_failure}")
        for node in self._nodes:
            self._check(node)

    def _check(self, node: NodeProcess) -> None:
        is_running = node.name in self.status
        if ending := node.ending():
            status, words = ending
            kind = ValueError if status == _BAD_INPUT and not is_running else RuntimeError
            raise kind(f"{node.name} {words}")
        patience = _MUTE_SECONDS if is_running else _START_SECONDS
        if time.monotonic() - node.heard_at > patience:
            raise RuntimeError(f"{node.name} has not answered for {patience:g} s")
