"""Where a controller's answers wait for their frame."""

import threading
from collections import deque
from dataclasses import replace
from typing import Any

from ..bindings import _frames
from ..protocol.control.plan import Plan
from ..protocol.frame.settings import MAX_DELAY, LinkSettings
from ..protocol.frame.stores import Schedule
from .control_messages import DESIGN_PORT, read_plan
from .runtime.frame_block import Finished
from .runtime.message_block import MessageBlock

_WAIT_SECONDS = 0.1  # between looks at whether the flowgraph was stopped


class DesignInbox(MessageBlock):
    """A block of its own, since a block that waits in `work()` cannot receive messages."""

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__("relay_scheduler", DESIGN_PORT)
        self._settings = settings
        self._changed = threading.Condition()
        self._plans: Schedule[Any] = Schedule(None, MAX_DELAY + 4)
        self._awaited: deque[int] = deque()  # the frames from which the designs asked for hold
        self._latest = -1
        self._closed = False

    def expect(self, frame: int) -> None:
        """CSI is about to go out, for a design that holds from this frame."""
        with self._changed:
            if frame > self._latest:
                self._awaited.append(frame)

    def handle(self, message: Any) -> None:
        plan = read_plan(message, self._settings)
        with self._changed:
            # One for a frame that may have passed counts for the frame that it was asked for.
            if self._awaited and plan.frame < self._awaited[0]:
                plan = replace(plan, frame=self._awaited[0])
            while self._awaited and self._awaited[0] <= plan.frame:
                self._awaited.popleft()
            self._plans.add(plan.frame, plan)
            self._latest = plan.frame
            self._changed.notify()

    def start(self) -> bool:
        self._closed = False
        return super().start()

    def stop(self) -> bool:
        with self._changed:
            self._closed = True
            self._changed.notify()
        return super().stop()

    @property
    def outstanding(self) -> int:
        return len(self._awaited)

    def owes(self, frame: int) -> bool:
        """Whether a design that is due in this frame has yet to come."""
        with self._changed:
            return bool(self._awaited) and self._awaited[0] <= frame

    def wait_for(self, frame: int) -> bool:
        """False if it still `owes` after a short wait."""
        with self._changed:
            if self.owes(frame):
                _frames.give_baton()
                self._changed.wait_for(lambda: not self.owes(frame) or self._closed, _WAIT_SECONDS)
                if self._closed and self.owes(frame):
                    raise Finished
            return not self.owes(frame)

    def take(self, frame: int) -> list[Plan]:
        """Those that hold from this frame or an earlier one."""
        with self._changed:
            return self._plans.newly_due(frame)
