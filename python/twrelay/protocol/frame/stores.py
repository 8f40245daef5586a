"""Bounded stores that are looked up by frame number, since frames get lost."""

import threading
from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")


class FrameStore(Generic[T]):
    """Keeps the items of the last `capacity` frames. Safe across threads."""

    def __init__(self, capacity: int) -> None:
        self._slots: list[tuple[int, T] | None] = [None] * capacity
        self._lock = threading.Lock()

    def put(self, frame: int, item: T) -> None:
        with self._lock:
            self._slots[frame % len(self._slots)] = (frame, item)

    def get(self, frame: int) -> T | None:
        with self._lock:
            slot = self._slots[frame % len(self._slots)]
        return slot[1] if slot and slot[0] == frame else None

    def take(self, frame: int) -> T | None:
        """`get`, and forgets the item."""
        with self._lock:
            slot = self._slots[frame % len(self._slots)]
            if not slot or slot[0] != frame:
                return None
            self._slots[frame % len(self._slots)] = None
            return slot[1]


class Schedule(Generic[T]):
    """Values that each hold from a frame on, until the next. Frames are asked for in order."""

    def __init__(self, initial: T, capacity: int) -> None:
        self._current = initial
        self._coming: deque[tuple[int, T]] = deque(maxlen=capacity)

    def add(self, first_frame: int, value: T) -> None:
        while self._coming and self._coming[-1][0] >= first_frame:
            self._coming.pop()
        self._coming.append((first_frame, value))

    def newly_due(self, frame: int) -> list[T]:
        """The values that have begun to hold since the last call, in order."""
        due = []
        while self._coming and self._coming[0][0] <= frame:
            due.append(value := self._coming.popleft()[1])
            self._current = value
        return due

    def at(self, frame: int) -> T:
        self.newly_due(frame)
        return self._current
