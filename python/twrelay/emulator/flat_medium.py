"""A symbol-synchronous medium with K parallel subcarriers, between three nodes' threads."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..bindings import _dsp
from ..channels.sets import Channels
from ..protocol.frame.records import Symbols
from ..protocol.frame.settings import RELAY


@dataclass(frozen=True)
class Burst:
    symbols: Symbols
    message: Any  # control data, which arrives whole or is lost with the burst


@dataclass(frozen=True)
class Reception:
    frame: int
    messages: tuple[Any, ...]  # from each sender that the receiver listens to; None if lost
    symbols: Symbols


class FlatMedium:
    """Holds each burst until its slot. Nodes are 0 and 1 (the sources) and 2 (the relay).

    Noise and losses depend only on the seed, the frame and the node, so the order in which
    threads call makes no difference.
    """

    def __init__(
        self,
        channels: Callable[[int], Channels],
        noise: tuple[float, ...],
        delay: int,
        loss: float,
        seed: int,
        frames: int | None,
    ) -> None:
        self.channels = lru_cache(maxsize=4)(channels)  # of a frame
        self.noise = noise
        self.frames = frames
        self.frame_power: tuple[list[float], ...] = ([], [], [])  # per subcarrier, as sent
        self._delay = delay
        self._burst_loss = 1 - (1 - loss) ** 0.25  # a frame has four ways to be lost
        self._seed = seed
        self._lock = threading.Lock()
        # What each (sender, receiver) pair has in flight, by frame.
        self._in_flight: dict[tuple[int, int], dict[int, Burst | None]] = {
            pair: {} for source in range(2) for pair in ((source, RELAY), (RELAY, source))
        }
        # The sources answer downlinks, so an empty slot before the first one starts the loop.
        self._next_frame = [-1, -1, 0]
        self._next_burst = [0, 0, delay]
        self._hung_up = [False] * 3
        self._listeners: dict[int, Callable[[], None]] = {}

    def listen(self, node: int, wake: Callable[[], None]) -> None:
        """`wake` is called when `receive` or `finished` may have a new answer for the node."""
        self._listeners[node] = wake

    def transmit(self, node: int, frame: int, burst: Burst) -> None:
        _, length, subcarriers = burst.symbols.shape
        energy = np.vdot(burst.symbols, burst.symbols).real
        self.frame_power[node].append(float(energy) / (length * subcarriers))
        with self._lock:
            for receiver in _peers(node):
                queue = self._in_flight[node, receiver]
                if len(queue) > self._delay + 2:
                    raise OverflowError("a node sends bursts faster than it receives them")
                queue[frame] = burst
            self._next_burst[node] = frame + 1
        self._wake_peers(node)

    def hang_up(self, node: int) -> None:
        self._hung_up[node] = True
        self._wake_peers(node)

    def resume(self, node: int) -> None:
        """Undoes `hang_up`. The answers that the node still owed count as lost."""
        with self._lock:
            if not self._hung_up[node]:
                return
            self._hung_up[node] = False
            owed_until = self._next_frame[node] + (self._delay if node == RELAY else 1)
            for frame in range(self._next_burst[node], owed_until):
                for receiver in _peers(node):
                    self._in_flight[node, receiver][frame] = None
            self._next_burst[node] = max(self._next_burst[node], owed_until)

    def finished(self, node: int) -> bool:
        """Nothing more will ever reach the node."""
        with self._lock:
            if node == RELAY and self.frames is not None and self._next_frame[node] >= self.frames:
                return True
            return any(self._hung_up[sender] for sender in self._awaited(node))

    def receive(self, node: int) -> Reception | None:
        """The node's next slot, or None if a sender has yet to fill it."""
        with self._lock:
            if self._awaited(node):
                return None
            frame = self._next_frame[node]
            self._next_frame[node] += 1
            bursts = [self._in_flight[sender, node].pop(frame, None) for sender in _peers(node)]
        return self._propagate(node, frame, bursts)

    def _awaited(self, node: int) -> list[int]:
        frame = self._next_frame[node]
        if node != RELAY and frame < self._delay:  # the relay has nothing to send yet
            return []
        return [sender for sender in _peers(node) if frame not in self._in_flight[sender, node]]

    def _wake_peers(self, node: int) -> None:
        for peer in _peers(node):
            if wake := self._listeners.get(peer):
                wake()

    def _propagate(self, node: int, frame: int, bursts: list[Burst | None]) -> Reception:
        channels = self.channels(max(frame, 0))
        paths = ((channels.g1,), (channels.g2,), (channels.h1, channels.h2))[node]
        rng = np.random.default_rng([self._seed, 2, node, frame + 1])
        bursts = [burst if rng.random() >= self._burst_loss else None for burst in bursts]
        length = max((burst.symbols.shape[1] for burst in bursts if burst), default=1)
        subcarriers, antennas, _ = paths[0].shape
        received = rng.standard_normal((antennas, length, 2 * subcarriers), np.float32)
        received *= np.float32(np.sqrt(self.noise[node] / 2))
        symbols = received.view(np.complex64)
        for burst, path in zip(bursts, paths, strict=True):
            if burst:
                arrived = np.empty((antennas, *burst.symbols.shape[1:]), np.complex64)
                _dsp.multiply(np.ascontiguousarray(path, np.complex64), burst.symbols, arrived)
                symbols[:, : arrived.shape[1]] += arrived
        return Reception(
            frame, tuple(burst.message if burst else None for burst in bursts), symbols
        )


def _peers(node: int) -> tuple[int, ...]:
    return (0, 1) if node == RELAY else (RELAY,)
