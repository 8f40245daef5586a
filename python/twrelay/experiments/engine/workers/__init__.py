"""Where tasks run."""

from typing import Protocol

from ..tally import Tally
from ..work import Task

Key = tuple[str, int]  # a point's key, and the chunk
Outcome = tuple[Key, Tally | str]  # text says why the task failed


class Workers(Protocol):
    def has_room(self) -> bool:
        """Whether another task may be submitted now."""

    def submit(self, key: Key, task: Task) -> None: ...

    def collect(self, timeout: float) -> list[Outcome]:
        """The tasks that have finished, after waiting at most about `timeout` seconds for one."""

    def close(self) -> None:
        """Drops the tasks in flight at once."""
