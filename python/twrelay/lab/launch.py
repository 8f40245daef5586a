"""One node as a child process, here or behind its `launch` prefix."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import IO

from .radio_config import RadioConfig
from .steering import LONGEST_LINE, Message

_NOT_FOUND = 127  # a shell's status
_LAST_LINES = 3


def _own_program() -> str:
    beside = Path(sys.argv[0]), Path(sys.prefix, "bin/twrelay")
    found = (str(each.absolute()) for each in beside if each.name == "twrelay" and each.is_file())
    return next(found, shutil.which("twrelay") or "twrelay")


def commands_for(name: str, radio: RadioConfig) -> list[list[str]]:
    """To try in turn: on another host twrelay may lie where it does here, or be on the path."""
    prefix = shlex.split(radio.launch)
    programs = [radio.program] if radio.program else [_own_program(), *["twrelay"] * bool(prefix)]
    if any(Path(word).name == "ssh" for word in prefix):  # which hands its words to a shell
        programs = [
            f"~/{shlex.quote(each[2:])}" if each.startswith("~/") else shlex.quote(each)
            for each in programs
        ]
    else:
        programs = list(map(os.path.expanduser, programs))
    return [[*prefix, program, "node", name, "--steered"] for program in programs]


class NodeProcess:
    """No call waits for the node. What it prints besides its messages goes to `log`."""

    def __init__(
        self, name: str, radio: RadioConfig, setup: Message, log: IO[bytes] | None
    ) -> None:
        self.name, self._setup, self._log = name, setup, log
        self._commands = commands_for(name, radio)
        self._start()

    def _start(self) -> None:
        self.command, pipe = self._commands.pop(0), subprocess.PIPE
        try:
            # In a session of its own, Ctrl-C reaches only us, and ssh cannot wait for a password.
            self._process = subprocess.Popen(
                self.command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except OSError as error:
            raise ValueError(
                f"[{self.name}] cannot run {self.command[0]}: {error.strerror}"
            ) from None
        assert self._process.stdin
        assert self._process.stdout
        assert self._process.stderr
        self._input, self._output = self._process.stdin.fileno(), self._process.stdout.fileno()
        self._unread = dict.fromkeys((self._output, self._process.stderr.fileno()), b"")
        for stream in (self._input, *self._unread):
            os.set_blocking(stream, False)
        self._unsent, self._said = b"", deque[str](maxlen=64)
        self.heard_at = time.monotonic()
        self.send(self._setup)

    @property
    def streams(self) -> list[int]:
        """To wait on."""
        return list(self._unread)

    def send(self, message: Message | None) -> None:
        """With None, only what the pipe had no room for."""
        if message or (message is not None and not self._unsent):
            self._unsent += json.dumps(message).encode() + b"\n"
        if self._unsent:
            with suppress(BlockingIOError, BrokenPipeError):  # `ending` tells of a dead node
                self._unsent = self._unsent[os.write(self._input, self._unsent) :]

    def receive(self) -> list[Message]:
        messages = []
        for stream in self.streams:
            try:
                part = os.read(stream, 1 << 20)
            except BlockingIOError:
                continue
            *lines, rest = (self._unread[stream] + (part or b"\n")).split(b"\n")
            self._unread[stream] = rest[-LONGEST_LINE:]
            if not part:
                del self._unread[stream]
            for line in filter(None, lines):
                if stream == self._output and (message := _parsed(line)):
                    messages.append(message)
                    self.heard_at = time.monotonic()
                else:  # a login script may print too
                    self._note(line)
        return messages

    def _note(self, line: bytes) -> None:
        self._said.append(line[-500:].decode(errors="replace").strip())
        if self._log:
            self._log.write(line + b"\n")

    def ending(self) -> tuple[int, str] | None:
        """If it has ended: its status, and its last words."""
        if (status := self._process.poll()) is None:
            return None
        self.receive()
        if status == _NOT_FOUND and self._commands:
            self.close(0)
            self._start()
            return None
        ours = [
            line.removeprefix("twrelay: ") for line in self._said if line.startswith("twrelay: ")
        ]
        if status < 0:
            return status, f"was ended by {signal.Signals(-status).name}"
        words = ours[-1] if ours and status in (1, 2) else " ".join(list(self._said)[-_LAST_LINES:])
        advice = f"; say where twrelay is, with program under [{self.name}]"
        return status, f"ended with status {status}: {words}{advice * (status == _NOT_FOUND)}"

    def hang_up(self) -> None:
        """The node then stops by itself."""
        assert self._process.stdin
        self._process.stdin.close()

    def close(self, patience: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        if self._process.poll() is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self.receive()
        with suppress(subprocess.TimeoutExpired):  # it may be another user's, behind sudo
            self._process.wait(patience)
        for stream in filter(
            None, (self._process.stdin, self._process.stdout, self._process.stderr)
        ):
            stream.close()
        self._unread.clear()


def _parsed(line: bytes) -> Message | None:
    with suppress(ValueError, RecursionError):
        if isinstance(message := json.loads(line), dict):
            return message
    return None
