"""A node's end of the JSON lines by which another program steers it, over its standard streams.

In come a setup, and then commands; an empty one only shows that the other end lives. Out go
`ready`, and then `status`, `row` and `advice`. When the commands end or stall, so does the node.
This module imports nothing heavy, so that it can guard the start too.
"""

import fcntl
import json
import os
import select
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

VERSION = 1
LONGEST_LINE = 1 << 23
SILENCE_SECONDS = 5.0  # as when the network between the two is cut
_STOP_SECONDS = 1.0  # for the flowgraph, which may be deep in a design
_MOST_WAITING = 1 << 14
Message = dict[str, Any]


class Steering:
    """Takes standard output for itself, and reads the setup. Raises ValueError without one."""

    def __init__(self) -> None:
        self._output = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)
        self._unread, self._is_silent = b"", False
        self._commands: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._rows: deque[str] = deque(maxlen=_MOST_WAITING)
        self.ended = threading.Event()
        self.setup = self._read() or {}
        if self.setup.get("version") != VERSION:
            raise ValueError(
                "--steered is for `twrelay experiment` and `twrelay doctor`, of the same release"
            )

    def _read(self) -> Message | None:
        while b"\n" not in self._unread:
            is_there = select.select([0], [], [], SILENCE_SECONDS)[0]
            self._is_silent = not is_there
            if not (is_there and (part := os.read(0, 1 << 16))) or len(self._unread) > LONGEST_LINE:
                return None
            self._unread += part
        line, _, self._unread = self._unread.partition(b"\n")
        try:
            return dict(json.loads(line))
        except (ValueError, TypeError):
            return None

    @contextmanager
    def starting(self) -> Iterator[None]:
        """While UHD opens a radio, no Python thread runs. So the end of the input raises SIGIO."""
        flags = fcntl.fcntl(0, fcntl.F_GETFL)
        fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(0, fcntl.F_SETFL, flags | os.O_ASYNC)
        if select.select([0], [], [], 0)[0]:
            raise ValueError("the program that steers this node has gone")
        try:
            yield
        finally:
            fcntl.fcntl(0, fcntl.F_SETFL, flags)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        while (command := self._read()) is not None:
            self._commands.extend([command] if command else [])
        self.ended.set()
        time.sleep(_STOP_SECONDS)
        self.exit()

    def exit(self) -> NoReturn:
        """At once, whatever other threads do."""
        if self._is_silent:
            with suppress(OSError):
                os.write(
                    2, f"twrelay: no word from the runner for {SILENCE_SECONDS:g} s\n".encode()
                )
        os._exit(int(self._is_silent))

    def commands(self) -> Iterator[Message]:
        while self._commands:
            yield self._commands.popleft()

    def write(self, line: str) -> None:
        """As a test pattern's log. It never waits, since a block calls it."""
        self._rows.append(line.strip())

    def flush(self) -> None:
        """The rows leave with the next message."""

    def send(self, **message: Any) -> None:
        rows = [f'{{"row": {self._rows.popleft()}}}\n' for _ in range(len(self._rows))]
        try:
            self._output.write("".join([*rows, json.dumps(message), "\n"]))
            self._output.flush()
        except OSError:
            self.ended.set()
