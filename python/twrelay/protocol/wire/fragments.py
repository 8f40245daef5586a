"""Spreads a message over the control payloads of several frames. A lost fragment loses it."""

_FIRST = 0x80
_LENGTH_BYTES = 2
MAX_MESSAGE_BYTES = (1 << 8 * _LENGTH_BYTES) - 1


def fragment_count(message_bytes: int, room: int) -> int:
    return -(-(message_bytes + _LENGTH_BYTES) // (room - 1))


class Splitter:
    def __init__(self) -> None:
        self._rest = b""
        self._first = False
        self._sequence = 0

    @property
    def busy(self) -> bool:
        return bool(self._rest)

    def start(self, message: bytes) -> None:
        """Drops what is left of the message before."""
        self._rest, self._first = len(message).to_bytes(_LENGTH_BYTES, "big") + message, True

    def take(self, room: int) -> bytes:
        """The next fragment, which fills `room` unless it is the last; empty if there is none."""
        if not self._rest:
            return b""
        self._sequence = (self._sequence + 1) % _FIRST
        fragment = bytes([_FIRST * self._first | self._sequence]) + self._rest[: room - 1]
        self._rest, self._first = self._rest[room - 1 :], False
        return fragment


class Joiner:
    def __init__(self) -> None:
        self._so_far = b""
        self._sequence = 0

    def add(self, fragment: bytes | None) -> bytes | None:
        """Returns the message that this fragment completes. None stands for a damaged one."""
        if not fragment:
            self._so_far = b""
            return None
        first, sequence = divmod(fragment[0], _FIRST)
        follows = self._so_far and sequence == (self._sequence + 1) % _FIRST
        self._so_far = fragment[1:] if first else self._so_far + fragment[1:] if follows else b""
        self._sequence = sequence
        end = _LENGTH_BYTES + int.from_bytes(self._so_far[:_LENGTH_BYTES], "big")
        if len(self._so_far) < end:
            return None
        message, self._so_far = self._so_far[_LENGTH_BYTES:end], b""
        return message
