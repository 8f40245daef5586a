"""The emulated air on a clock of its own, lending its three radios to other programs."""

import ctypes
import math
import os
import re
import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from ..bindings import _air, uhd_plugin
from ..common.checks import real_number
from ..emulator.air import Air
from ..emulator.counters import Counters
from ..emulator.radios import MOST_RX_GAIN, MOST_TX_GAIN
from ..protocol.frame.settings import NODES
from ..protocol.phy.ofdm.sample_rates import nearest_rate, same_rate
from ..protocol.phy.ofdm.settings import OfdmSettings
from .air_socket import DEVICE_TYPE
from .config import Config
from .pace import SLOWEST, Pace

_POLL_SECONDS = 0.1
_CLOSE_ON_EXEC = 1  # MFD_CLOEXEC
_MOST_WAITING = 16  # connections that have not yet asked for a radio


def _memory_file(name: str) -> int:
    """`os.memfd_create`, which conda-forge's Python is built without."""
    descriptor = ctypes.CDLL(None, use_errno=True).memfd_create(name.encode(), _CLOSE_ON_EXEC)
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return int(descriptor)


def _at_true_rate(config: Config) -> OfdmSettings:
    """A radio's rate is its master clock over a whole number, however the file rounds that."""
    typed = config.settings.sample_rate
    clocks = (radio.master_clock_rate for radio in config.radios.values())
    rates = (nearest_rate(typed, clock) for clock in clocks if clock)
    rate = next((rate for rate in rates if same_rate(typed, rate)), typed)
    return OfdmSettings(**config.settings.arguments() | {"sample_rate": rate, "delay": None})


def _gains_of(config: Config) -> dict[str, list[float]]:
    """Those that the nodes will set first. A radio itself refuses one that it does not have."""
    radios = [config.radios[node] for node in NODES]
    return {
        "tx_gain": [min(max(0, *radio.tx_gain), MOST_TX_GAIN) for radio in radios],
        "rx_gain": [min(max(0, *radio.rx_gain), MOST_RX_GAIN) for radio in radios],
    }


class VirtualAir:
    """Building it checks everything, raises ValueError, and starts the clock; `serve` lends."""

    def __init__(
        self, config: Config, speed: float | None, seconds: float | None, adapt: bool
    ) -> None:
        if not uhd_plugin.PLUGIN.exists():
            raise ValueError(f"this build has no virtual USRP; {uhd_plugin.HOW_TO_BUILD}")
        options = dict(config.air)
        planned = options.pop("speed", 1.0)
        self._speed = real_number("speed", planned if speed is None else speed, SLOWEST, 1)
        self._pace = Pace(self._speed) if adapt else None
        settings = _at_true_rate(config)
        self._rate, self._seconds = settings.sample_rate, seconds
        if seconds is not None:
            real_number("--duration", seconds, 0, 1e6, "s")
        if "path_loss" in options:
            options |= _gains_of(config)
        try:
            # Here the hosts' own speed decides which bursts are late.
            plan = Air(
                settings,
                seconds=seconds,
                starts=(0, 0, 0),
                _allow_short_turnaround=True,
                **options,
            )
        except ValueError as error:
            raise ValueError(f"{config.path}: [air] {error}") from None
        self._conditions = {"radio": options.get("radio", "typical")} | plan.conditions()
        self._waiting: list[socket.socket] = []
        self._users: dict[socket.socket, int] = {}
        self._opened = [0] * len(NODES)
        self._began, self._cpu_before = time.monotonic(), time.process_time()
        self._core = _air.PacedAir(plan._core, self._speed, settings.turnaround)

    def serve(
        self,
        listener: socket.socket,
        show: Callable[[dict[str, Any]], None],
        until: Callable[[], bool] = lambda: False,
    ) -> None:
        """Until the time is up, or `until`. `status` stays valid afterwards."""
        try:
            end = math.inf if self._seconds is None else self._seconds * self._rate
            while self._core.now() < end and not until():
                # Users come first, so that a restarted node finds its radio free.
                watched = [*self._users, *self._waiting, listener]
                for each in select.select(watched, [], [], _POLL_SECONDS)[0]:
                    if each in self._users:
                        self._core.detach(self._users.pop(each))
                        each.close()
                    elif each is listener:
                        self._accept(listener)
                    else:
                        self._answer(each)
                status = self.status()
                if self._pace:
                    self._core.set_speed(self._pace.next_speed(status))
                show(status)
        finally:
            for each in (*self._users, *self._waiting):
                each.close()

    def _accept(self, listener: socket.socket) -> None:
        with suppress(BlockingIOError, ConnectionError):
            self._waiting.append(listener.accept()[0])
        if len(self._waiting) > _MOST_WAITING:
            self._waiting.pop(0).close()

    def _answer(self, client: socket.socket) -> None:
        self._waiting.remove(client)
        with suppress(OSError):  # it has gone
            request = client.recv(256).decode(errors="replace")
            pattern = rf"{DEVICE_TYPE} {_air.DEVICE_VERSION} ([0-9]{{1,6}}) ([0-9]{{1,6}}) (.*)"
            if not (asked := re.fullmatch(pattern, request)):
                client.send(b"`twrelay air` is of another version; use one installation for both")
            elif (node := asked[3]) not in NODES:
                client.send(f"node= must be one of {', '.join(NODES)}, not {node!r}".encode())
            elif NODES.index(node) in self._users.values():
                client.send(f"another program has {node}'s radio open; stop that one".encode())
            else:
                self._lend(client, NODES.index(node), int(asked[1]), int(asked[2]))
        if client not in self._users:
            client.close()

    def _lend(self, client: socket.socket, index: int, recv_frames: int, send_frames: int) -> None:
        memory = _memory_file(f"twrelay {NODES[index]}")
        try:
            self._core.attach(index, memory, recv_frames, send_frames)
            self._users[client] = index
            self._opened[index] += 1
            socket.send_fds(client, [b"ok"], [memory])
        finally:
            os.close(memory)

    def status(self) -> dict[str, Any]:
        seconds, wall = self._core.now() / self._rate, time.monotonic() - self._began
        nodes = {}
        for index, node in enumerate(NODES):
            counters = Counters(**self._core.counters(index))
            nodes[node] = asdict(counters) | {
                "contract_errors": counters.breaches,
                "host_faults": self._core.host_faults(index),
                "open": index in self._users.values(),
                "opened": self._opened[index],
            }
        return {
            "seconds": seconds,
            "wall_seconds": wall,
            "cpu_seconds": time.process_time() - self._cpu_before,
            "speed": seconds / wall,
            "sample_rate": self._rate,
            **self._conditions,
            "nodes": nodes,
        }
