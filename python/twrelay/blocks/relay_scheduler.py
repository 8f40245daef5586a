"""The block ahead of the relay's matrix."""

import time

import pmt
from gnuradio import gr

from ..common.linalg import Matrices
from ..protocol.control.relay import Relay
from ..protocol.estimation.prediction import Predictor
from ..protocol.frame.observer import Observer
from ..protocol.frame.records import ReceivedUplink, Symbols
from ..protocol.frame.settings import LinkSettings
from .control_messages import CSI_PORT, csi_message, make_message
from .design_inbox import DesignInbox
from .relay_matrix import RELAY_TAG
from .runtime.frame_block import Frame, FrameBlock
from .runtime.hierarchy import Hierarchy

_APPLIED_PORT = pmt.intern("applied")
_WARNING_SECONDS, _PATIENCE_SECONDS = 10.0, 600.0
_MOST_OUTSTANDING = 2  # CSI messages in the controller's queue, on a real-time radio


class _Forwarder(FrameBlock):
    def __init__(
        self, settings: LinkSettings, inbox: DesignInbox, relay: Relay, realtime: bool
    ) -> None:
        antennas = settings.antennas[1]
        super().__init__("relay_scheduler", antennas, antennas, settings.subcarriers)
        self.message_port_register_out(CSI_PORT)
        self.message_port_register_out(_APPLIED_PORT)
        self._latency, self._inbox, self._relay, self._realtime = (
            settings.latency,
            inbox,
            relay,
            realtime,
        )
        self._observed: ReceivedUplink | None = None
        self._late_since: float | None = None
        self._warned = self._is_watched = False
        self.missed_designs = 0

    def start(self) -> bool:
        self._is_watched = not pmt.is_null(self.message_subscribers(_APPLIED_PORT))
        return super().start()

    def ready(self, record: ReceivedUplink) -> bool:
        """In a simulation the stream waits for a design that is due, so that runs repeat."""
        if record is not self._observed:
            if not self._adopt_due(record.frame):  # first, so that the CSI says what is in force
                return False
            self._observed = record
            is_free = not self._realtime or self._inbox.outstanding < _MOST_OUTSTANDING
            if self._relay.observe(record) and is_free:
                self._inbox.expect(record.frame + self._latency)
                csi = self._relay.csi(record, self.missed_designs)
                self.gateway.message_port_pub(CSI_PORT, csi_message(csi))
        return self._latency > 0 or self._realtime or self._adopt_due(record.frame)

    def _adopt_due(self, frame: int) -> bool:
        late = self._inbox.owes(frame) if self._realtime else not self._inbox.wait_for(frame)
        if plans := self._inbox.take(frame):
            self._late_since = None
        for plan in plans:
            self._relay.adopt(plan)
        if late:
            self.missed_designs += self._realtime
            self._note_lateness()
        return self._realtime or not late

    def _note_lateness(self) -> None:
        self._late_since = self._late_since or time.monotonic()
        waited = time.monotonic() - self._late_since
        if waited > _PATIENCE_SECONDS and not self._realtime:
            raise TimeoutError(f"no design came in {_PATIENCE_SECONDS:.0f} s")
        if waited > _WARNING_SECONDS and not self._warned:
            self._warned = True
            gr.logger("twrelay").warn(
                f"the relay has waited {_WARNING_SECONDS:.0f} s for a design: a controller has to "
                "answer every message on csi with one on design, and an exception ends it"
            )

    def process(self, record: ReceivedUplink, symbols: Symbols) -> Frame:
        downlink, matrix = self._relay.forward(record, symbols)
        if self._is_watched and any(record.headers):
            self._publish_applied(record.frame, matrix)
        return Frame(downlink, symbols, {RELAY_TAG: matrix})

    def _publish_applied(self, frame: int, matrix: Matrices) -> None:
        first, second = self._relay.used
        streams = first.streams[0], second.streams[1]
        fields = {"frame": frame, "method": self._relay.method, "streams": streams}
        message = make_message(fields, ar=matrix, a1=first.sources[0], a2=second.sources[1])
        self.gateway.message_port_pub(_APPLIED_PORT, message)


class relay_scheduler(Hierarchy):
    """M received signals in and out. Connect `csi` to a controller, and that to `design`.

    It announces the controller's source precoders, and tags each frame with its A_r, scaled to the
    power that the frame really has. `applied` gives the three matrices of each frame. In a
    simulation it waits for a design that is due. With `realtime` it never waits: the old design
    stays, and `missed_designs` counts the frames in which that happened. `predictor` is as for a
    `Source`, and predicts H.
    """

    def __init__(
        self,
        settings: LinkSettings,
        realtime: bool = False,
        meter: Observer | None = None,
        predictor: Predictor | str | None = None,
    ) -> None:
        antennas = settings.antennas[1]
        ports = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex * settings.subcarriers)
        super().__init__("relay_scheduler", ports, ports)
        self.relay = Relay(settings, meter, predictor)
        self._inbox = DesignInbox(settings)
        self._forwarder = _Forwarder(settings, self._inbox, self.relay, realtime)
        for port in range(antennas):
            self.connect((self, port), (self._forwarder, port))
            self.connect((self._forwarder, port), (self, port))
        self.message_port_register_hier_in("design")
        self.msg_connect(self, "design", self._inbox, "design")
        for name in ("csi", "applied"):
            self.message_port_register_hier_out(name)
            self.msg_connect(self._forwarder, name, self, name)

    @property
    def method(self) -> str:
        """What precoded the latest frame."""
        return self.relay.method

    @property
    def method_share(self) -> dict[str, float]:
        """Each method's share of the frames, since the sources got their first precoders."""
        return self.relay.share.shares()

    @property
    def missed_designs(self) -> int:
        """The frames that kept an old design, because the new one was late."""
        return self._forwarder.missed_designs
