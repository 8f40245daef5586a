"""Where a source's data enters and leaves the flowgraph."""

import math

import pmt
from gnuradio import gr

from ..bindings import _messages, _pdus
from ..protocol.frame.records import ReceivedDownlink, Symbols
from ..protocol.frame.settings import NODES
from ..protocol.phy.ofdm.settings import OfdmSettings
from ..protocol.source import Source
from ..protocol.transport.contents import mismatch
from ..protocol.transport.counters import Counters, stalled
from ..protocol.transport.packet_traffic import PacketTraffic
from ..protocol.transport.pdus import LARGEST_PDU, LENGTH_BYTES, PduStreams
from .runtime.frame_block import Frame, FrameBlock
from .runtime.hierarchy import Hierarchy
from .source_precoder import PRECODER_TAG

PDU_IN, PDU_OUT = "pdu_in", "pdu_out"
_PDU_OUT = pmt.intern(PDU_OUT)
_STALL_SECONDS = 10.0  # with the partner, after which a link that carries nothing says so


class frame_endpoint(FrameBlock):
    """The work of `source_endpoint`. Whatever holds it gets the PDU ports from `lend_ports`."""

    def __init__(self, source: Source) -> None:
        settings = source.settings
        name = f"source_endpoint (source{source.index + 1})"
        super().__init__(name, settings.most_streams, settings.most_streams, settings.subcarriers)
        self._source = source
        self._partner_kind: int | None = None
        self._delivered = self._abandoned = self._restarts = self._with_partner = 0
        self._counters_before = Counters()
        self._stall: str | None = None
        if pdus := source.pdus:
            self.message_port_register_out(_PDU_OUT)
            self._inlet = _pdus.Inlet(
                f"{PDU_IN} (source{source.index + 1})", LARGEST_PDU, LENGTH_BYTES
            )
            pdus.source.take = self._inlet.take
            self._size_queue(pdus)

    def lend_ports(self, holder: Hierarchy) -> None:
        if self._source.pdus:
            holder.message_port_register_hier_in(PDU_IN)
            holder.message_port_register_hier_out(PDU_OUT)
            holder.msg_connect(holder, PDU_IN, self._inlet, PDU_IN)
            holder.msg_connect(self, PDU_OUT, holder, PDU_OUT)

    def pdu_counters(self) -> dict[str, int] | None:
        if not self._source.pdus:
            return None
        return self._inlet.counters() | {"delivered": self._delivered}

    def process(self, record: ReceivedDownlink, symbols: Symbols) -> Frame:
        uplink, own, precoder = self._source.endpoint.answer(record, symbols)
        self._check_partner()
        if record.partner and isinstance(self._source.settings, OfdmSettings):
            self._check_progress(self._source.settings.frame_seconds)
        if pdus := self._source.pdus:
            self._publish(pdus.sink.arrived)
            self._size_queue(pdus)
        if (stream := self._source.stream) and not self._source.traffic.in_flight:
            stream.source.acknowledged()
        if pdus or stream:
            self._check_restarts()
        return Frame(uplink, own, {PRECODER_TAG: precoder})

    def _publish(self, arrived: list[bytes]) -> None:
        for pdu in arrived:
            self.message_port_pub(_PDU_OUT, pmt.cons(pmt.PMT_NIL, _messages.to_pmt(pdu)))
        self._delivered += len(arrived)
        arrived.clear()

    def _size_queue(self, pdus: PduStreams) -> None:
        frame_bytes = self._source.traffic.burst_bytes // len(self._source.settings.slots)
        self._inlet.set_limit(pdus.queue_limit(frame_bytes))

    def _check_progress(self, frame_seconds: float) -> None:
        source = self._source
        self._with_partner += 1
        due = self._with_partner % math.ceil(_STALL_SECONDS / frame_seconds) == 0
        if due and isinstance(source.traffic, PacketTraffic):
            now = source.traffic.counters
            stall = stalled(
                NODES[source.index], self._counters_before, now, source.endpoint.has_precoder
            )
            if stall and source.stream:
                stall += "; or its partner's payload_source is held up"
            if stall and stall != self._stall:
                gr.logger("twrelay").warn(stall)
            self._counters_before, self._stall = now, stall

    def _check_restarts(self) -> None:
        traffic, name = self._source.traffic, NODES[self._source.index]
        if traffic.restarts == self._restarts:
            return
        lost = traffic.abandoned - self._abandoned
        self._restarts, self._abandoned = traffic.restarts, traffic.abandoned
        if self._source.stream:
            gr.logger("twrelay").warn(
                f"{name}'s partner has started again, so both byte streams have a break: the last "
                f"{lost} bytes that were sent may be lost, and what arrives is the new partner's"
            )
        elif lost:
            gr.logger("twrelay").warn(
                f"{name}'s partner has started again, so the PDUs in the last {lost} bytes that "
                "were sent may be lost"
            )

    def _check_partner(self) -> None:
        kind = getattr(self._source.traffic, "partner_kind", None)
        if kind is not None and kind != self._partner_kind:
            self._partner_kind = kind
            ports = self._source.pdus or self._source.stream
            if text := mismatch(self._source.index, ports.sink.kind if ports else None, kind):
                gr.logger("twrelay").warn(text)

    def start(self) -> bool:
        super().start()
        self._source.start()
        return True

    def stop(self) -> bool:
        super().stop()
        self._source.traffic.close()
        if self._source.stream and self.gateway.detail().done():  # and not merely stopped or locked
            self._source.stream.link_ended = True
        files = self._source.files
        for note in [] if files.reported else files.whereabouts():
            gr.logger("twrelay").warn(note)
        return True


class source_endpoint(Hierarchy):
    """The partner's d decoded streams in; the d own streams of the next uplink out.

    Every downlink slot, even a lost one, is answered by one uplink, tagged with its precoder.
    If the source has `pdus`, there are the message ports `pdu_in` and `pdu_out`.
    """

    def __init__(self, source: Source) -> None:
        self._frames = frames = frame_endpoint(source)
        super().__init__("source_endpoint", frames.input_signature(), frames.output_signature())
        for port in range(source.settings.most_streams):
            self.connect((self, port), (frames, port), (self, port))
        frames.lend_ports(self)

    def pdu_counters(self) -> dict[str, int] | None:
        return self._frames.pdu_counters()
