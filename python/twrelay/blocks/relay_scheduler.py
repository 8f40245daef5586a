"""The block ahead of the relay's matrix."""

import threading
import time
from collections import deque
from typing import Any

from gnuradio import gr

from ..bindings import _frames
from ..protocol.control.planner import Plan
from ..protocol.control.relay import Csi, Relay
from ..protocol.frame.records import METHOD_LABELS, ReceivedUplink, Symbols
from ..protocol.frame.settings import LinkSettings
from ..protocol.frame.stores import Schedule
from .control_messages import CSI_PORT, DESIGN_PORT, csi_message, read_design
from .relay_matrix import RELAY_TAG
from .runtime.frame_block import Finished, Frame, FrameBlock
from .runtime.hierarchy import Hierarchy
from .runtime.message_block import MessageBlock

_WAIT_SECONDS = 0.1  # between looks at whether the flowgraph was stopped
_PATIENCE_SECONDS = 600.0
_MOST_OUTSTANDING = 2  # CSI messages in the controller's queue, on a real-time radio


class _DesignInbox(MessageBlock):
    """A block of its own, since a block that waits in `work()` cannot receive messages."""

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__("relay_scheduler", DESIGN_PORT)
        self._settings = settings
        self._changed = threading.Condition()
        self._plans: Schedule[Plan | None] = Schedule(None, settings.latency + 4)
        self._latest = -1
        self._closed = False

    def handle(self, message: Any) -> None:
        plan = read_design(message, self._settings)
        with self._changed:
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

    def wait_for(self, frame: int) -> bool:
        with self._changed:
            if self._latest < frame:
                _frames.give_baton()
            self._changed.wait_for(lambda: self._latest >= frame or self._closed, _WAIT_SECONDS)
            if self._latest < frame and self._closed:
                raise Finished
            return self._latest >= frame

    def has(self, frame: int) -> bool:
        return self._latest >= frame

    def plan_at(self, frame: int) -> Plan | None:
        with self._changed:
            return self._plans.at(frame)


class _Forwarder(FrameBlock):
    def __init__(self, settings: LinkSettings, inbox: _DesignInbox, realtime: bool) -> None:
        antennas = settings.antennas[1]
        super().__init__("relay_scheduler", antennas, antennas, settings.subcarriers)
        self.message_port_register_out(CSI_PORT)
        self._latency = settings.latency
        self._relay = Relay(settings)
        self._inbox = inbox
        self._observed: ReceivedUplink | None = None
        self._due: deque[int] = deque()  # the frames from which the designs asked for hold
        self._give_up = 0.0
        self._realtime = realtime
        self.missed_designs = 0
        self.method = 0

    def ready(self, record: ReceivedUplink) -> bool:
        """The stream waits for a design that is due, so that runs repeat."""
        if self._realtime:
            self._ask_without_waiting(record)
            return True
        if record is not self._observed:
            self._observed, self._give_up = record, time.monotonic() + _PATIENCE_SECONDS
            if csi := self._relay.observe(record):
                self._ask(csi)
        while self._due and self._due[0] <= record.frame:
            if not self._inbox.wait_for(self._due[0]):
                if time.monotonic() > self._give_up:
                    raise TimeoutError(f"no design came in {_PATIENCE_SECONDS:.0f} s")
                return False
            self._due.popleft()
        return True

    def _ask(self, csi: Csi) -> None:
        self._due.append(csi.frame + self._latency)
        self.message_port_pub(CSI_PORT, csi_message(csi))

    def _ask_without_waiting(self, record: ReceivedUplink) -> None:
        while self._due and self._inbox.has(self._due[0]):
            self._due.popleft()
        self.missed_designs += bool(self._due) and self._due[0] <= record.frame
        csi = self._relay.observe(record)
        if csi and len(self._due) < _MOST_OUTSTANDING:
            self._ask(csi)

    def process(self, record: ReceivedUplink, symbols: Symbols) -> Frame:
        downlink, matrix = self._relay.forward(record, symbols, self._inbox.plan_at(record.frame))
        self.method = downlink.method if any(downlink.headers) else self.method
        return Frame(downlink, symbols, {RELAY_TAG: matrix})


class relay_scheduler(Hierarchy):
    """M received signals in and out. Connect `csi` to a controller, and that to `design`.

    It tags each frame with its A_r, scaled to the power that the frame really has. In a
    simulation it waits for a design that is due. With `realtime` it never waits: the old design
    stays, and `missed_designs` counts the frames in which that happened.
    """

    def __init__(self, settings: LinkSettings, realtime: bool = False) -> None:
        antennas = settings.antennas[1]
        ports = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex * settings.subcarriers)
        super().__init__("relay_scheduler", ports, ports)
        self.message_port_register_hier_in("design")
        self.message_port_register_hier_out("csi")
        self._inbox = _DesignInbox(settings)
        self._forwarder = _Forwarder(settings, self._inbox, realtime)
        for port in range(antennas):
            self.connect((self, port), (self._forwarder, port))
            self.connect((self._forwarder, port), (self, port))
        self.msg_connect(self, "design", self._inbox, "design")
        self.msg_connect(self._forwarder, "csi", self, "csi")

    @property
    def method(self) -> str:
        """What precoded the latest frame."""
        return METHOD_LABELS[self._forwarder.method]

    @property
    def missed_designs(self) -> int:
        return self._forwarder.missed_designs
