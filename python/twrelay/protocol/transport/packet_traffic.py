"""Coded packets with selective retransmission, as a source's `Traffic`."""

import os
from collections.abc import Callable

import numpy as np

from ...common.checks import whole_number
from ..coding.codec import SUBCARRIERS
from ..coding.mcs import Mcs, named
from ..frame.payload import Decoded, Grant, Payload
from ..frame.records import PayloadHeader, Quality
from ..frame.sequences import FRAME_NUMBERS, known_bytes
from ..wire.fields import SESSIONS, Acknowledgement, MacHeader
from ..wire.format import PacketCodec, WireFormat
from ..wire.versions import PROTOCOL_1
from .adaptation import Adaptation
from .contents import ByteSink, ByteSource, Kind, RandomCheck, RandomSource
from .counters import Counters, Progress, Tally
from .ranges import Range
from .sessions import Sessions
from .streams import Incoming, Outgoing

_LONGEST_ROUND_TRIP = 8192  # frames; well inside their numbers' wrap
_WINDOW_ROUND_TRIPS = 12  # one unlucky packet may need this many tries before it stalls the rest
_LARGEST_WINDOW = 1 << 26  # bytes


class PacketTraffic:
    """Sends one byte stream and receives another, each exactly once and in order.

    Args:
        source: 0 or 1.
        streams: the spatial streams to send on, unless fewer are granted; with 0 it only
            acknowledges.
        cells: of payload in one stream of a burst, unless more are granted.
        mcs: an `Mcs`, its name, or "auto".
        round_trip: the frames from `next_payload` to the first that can know the answer to it.
        seed: of the random data.
        send: what to send; by default endless random data.
        receive: what takes the partner's stream, if that is of its kind.
        session: a 32-bit id, which must differ after a restart. It seeds the scrambler, so a run
            repeats only if it is given; by default it is drawn at random.
        subcarriers: the payload cells in an OFDM symbol, for the interleaver; equal at both ends.
        on_progress: is called after each `next_payload` and `deliver`.
        wire: the protocol version.
        has_room: while it is false no packet is taken, so the partner sends them again.
        frame_seconds: the length of a frame.
    """

    def __init__(
        self,
        source: int,
        streams: int,
        cells: int,
        mcs: Mcs | str,
        round_trip: int = 14,
        seed: int = 0,
        send: ByteSource | None = None,
        receive: ByteSink | None = None,
        *,
        session: int | None = None,
        subcarriers: int = SUBCARRIERS,
        on_progress: Callable[[Progress], None] | None = None,
        wire: WireFormat = PROTOCOL_1,
        has_room: Callable[[], bool] = lambda: True,
        frame_seconds: float = 0.02,
    ) -> None:
        self._wire, self._has_room = wire, has_room
        self._schemes = {(mcs.bits_per_symbol, mcs.rate): mcs for mcs in wire.mcs_table}
        if session is None:
            session = int.from_bytes(os.urandom(4), "big")
        self._sessions = Sessions(
            whole_number("source", source, 0, 1), whole_number("session", session, 0, SESSIONS - 1)
        )
        self._cells = whole_number("cells", cells, 1, 1 << 24)
        self._subcarriers = whole_number("subcarriers", subcarriers, 1, 1 << 16)
        self._round_trip = whole_number("round_trip", round_trip, 1, _LONGEST_ROUND_TRIP)
        # Any later acknowledgement reveals a loss, so this counts only when none comes at all.
        self._timeout = 2 * round_trip + 8
        self._adaptation = Adaptation(
            wire.mcs_table,
            round_trip,
            frame_seconds,
            subcarriers,
            lambda each: self._codec(each, 1, cells),
        )
        self.judge = self._adaptation.judge
        self.set_rate(mcs, streams)
        if send is not None and not streams:
            raise ValueError(f"source {source + 1} has no stream to send {send} on")
        self._on_progress = on_progress

        self._check = RandomCheck()
        self._sinks: dict[int, ByteSink] = {self._check.kind: self._check}
        key = known_bytes(8, 3, whole_number("seed", seed, 0, 2**63), source).tobytes()
        self._source = send or RandomSource(int.from_bytes(key, "big"))
        if receive:
            self._sinks[receive.kind] = receive
        self.judge.shuns_delay = Kind.PDUS in self._sinks

        self._tally = Tally()
        self._outgoing = Outgoing(self._source, self._tally, self._wire)
        self._incoming = Incoming(self._sinks, self._wire)
        self._frame: int | None = None  # the last own
        self._last_ready: int | None = None
        self._deaf_until = self._wary_until = 0
        self._excused = 0  # bursts to come that may still be meant for an earlier session
        self._received = self._damaged = self._nonsense = self.restarts = 0
        self._acknowledged_before = self._delivered_before = self.abandoned = 0
        self._file_received_in: int | None = None

    def set_rate(self, mcs: Mcs | str, streams: int) -> None:
        """Holds from the next burst on, also for what is sent again."""
        fixed, streams = named(mcs, self._wire.mcs_table), whole_number("streams", streams, 0, 64)
        if streams:  # refuses a burst that is too small
            self._codec(fixed or self._adaptation.lowest, streams if fixed else 1, self._cells)
        self._fixed, self._most_streams = fixed, streams
        # Of the latest burst with payload.
        self.mcs, self.streams = fixed or self._adaptation.first(), streams

    def next_payload(self, frame: int, ready: bool, grant: Grant | None = None) -> Payload:
        if self._frame is None or frame - self._frame > self._timeout:
            # Until a true answer can be back, one with a matching number is for an older frame.
            self._deaf_until = frame + self._round_trip - 1
        self._frame = frame
        if ready:
            # The channel may have moved during an outage, and news of that takes a round trip.
            if self._last_ready is not None and frame - self._last_ready > self._round_trip:
                self._wary_until = frame + self._round_trip
            self._last_ready = frame
        sender = self._outgoing.sender
        sender.settle(frame - self._timeout)
        packets: list[bytes] = []
        grant = grant or Grant(self._most_streams)
        cells = grant.cells or self._cells
        if streams := min(grant.streams, self._most_streams):
            self.mcs = self._fixed or self._adapted(frame, grant)
            codec, self.streams = self._codec(self.mcs, streams, cells), streams
            if ready and self._sessions.partner is not None:
                packets = sender.fill(frame, codec.blocks, codec.capacity, self._window(codec))
            labels = codec.encode(packets, self._sessions.sending_salt(frame))
        else:
            labels = np.zeros((0, cells), np.uint8)
        acknowledgement = self._incoming.receiver.acknowledgement(frame)
        mac = MacHeader(
            self._sessions.own, self.mcs.rate, len(packets), acknowledgement, self.judge.request
        )
        self._report(frame, sending=True)
        header = PayloadHeader(streams, self.mcs.bits_per_symbol, self._wire.pack_mac(mac))
        return Payload(header, labels, Quality(self.is_adaptive, self.judge.sinr_db), str(self.mcs))

    def deliver(self, decoded: Decoded) -> None:
        """If the partner has no stream, only the MAC header is read, and no array."""
        mac = self._wire.unpack_mac(decoded.header.mac)
        codec = self._partner_codec(decoded, mac) if mac and mac.packets else None
        if mac is None or (mac.packets and codec is None):
            self._nonsense += 1
        else:
            known = self._sessions.partner is not None
            if self._sessions.receive(mac.session):
                self._excused = 2 * self._round_trip
                if known:
                    self._restart()
            if mac.session == self._sessions.partner:
                if mac.acknowledgement:
                    self._settle(mac.acknowledgement, mac.request)
                if not self._has_room():
                    codec = None
                packets = self._decode(decoded, codec, mac.packets) if codec else []
                bitmap = self._receive(decoded.frame, packets, self._window(codec)) if codec else 0
                self._incoming.receiver.received(decoded.frame, bitmap, self._frame or 0)
                arrived = [packet is not None for packet in packets]
                self._judge(decoded, mac.rate, arrived, codec.blocks if codec else 0)
        self._report(decoded.frame, sending=False)

    @property
    def counters(self) -> Counters:
        return Counters(
            **vars(self._tally),
            bytes_acknowledged=self._acknowledged_before + self._outgoing.acknowledged,
            bytes_abandoned=self.abandoned,
            file_acknowledged=self._outgoing.complete,
            packets_received=self._received,
            packets_damaged=self._damaged,
            bytes_delivered=self._delivered_before + self._incoming.delivered,
            bytes_wrong=self._check.wrong,
            file_received_in=self._file_received_in,
            restarts=self.restarts,
            nonsense=self._nonsense,
        )

    @property
    def is_adaptive(self) -> bool:
        return not self._fixed

    @property
    def partner_kind(self) -> int | None:
        """Of the partner's stream, once it has begun."""
        return self._incoming.kind

    @property
    def in_flight(self) -> int:
        """The bytes that have been read from the source and are not yet acknowledged."""
        sender = self._outgoing.sender
        return sender.sent - sender.acknowledged

    @property
    def burst_bytes(self) -> int:
        """What a burst holds at the present rate."""
        if not self.streams:
            return 0
        codec = self._codec(self.mcs, self.streams, self._cells)
        return codec.blocks * codec.capacity

    def missing(self) -> list[tuple[int, int | None]]:
        """The partner's bytes [start, end) that have not come; None is an end not known."""
        return self._incoming.missing()

    def unacknowledged(self) -> list[Range]:
        """The bytes [start, end) of the own file that the partner has not confirmed."""
        return self._outgoing.unacknowledged()

    def close(self) -> None:
        self._source.close()
        for sink in self._sinks.values():
            sink.close()

    def _codec(self, mcs: Mcs, streams: int, cells: int) -> PacketCodec:
        return self._wire.burst_codec(mcs, streams, cells, self._subcarriers)

    def _adapted(self, frame: int, grant: Grant) -> Mcs:
        in_vain = bool(self._tally.packets_failed) and not self._tally.packets_acknowledged
        return self._adaptation.choose(frame, grant, in_vain or frame < self._wary_until)

    def _window(self, codec: PacketCodec) -> int:
        burst_bytes = codec.blocks * codec.capacity
        return min(_WINDOW_ROUND_TRIPS * (self._round_trip + 2) * burst_bytes, _LARGEST_WINDOW)

    def _partner_codec(self, decoded: Decoded, mac: MacHeader) -> PacketCodec | None:
        """None if the header describes no burst that could have been sent."""
        header = decoded.header
        mcs = self._schemes.get((header.bits_per_symbol, mac.rate))
        streams, cells = decoded.estimates.shape
        if mcs is None or streams != header.streams or cells < self._cells:
            return None
        try:
            codec = self._codec(mcs, streams, cells)
        except ValueError:
            return None
        return codec if mac.packets <= codec.blocks else None

    def _settle(self, acknowledgement: Acknowledgement, request: Mcs | None) -> None:
        if self._frame is not None and self._frame >= self._deaf_until:
            age = (self._frame - acknowledgement.frame) % FRAME_NUMBERS
            self._outgoing.sender.settle(self._frame - age, acknowledgement.bitmaps)
            if request:
                self._adaptation.follower.receive(request, self._frame - age)

    def _judge(self, decoded: Decoded, rate: str, arrived: list[bool], packets: int) -> None:
        if not (decoded.header.streams and decoded.sinr.size):
            return
        self._excused = 0 if any(arrived) else max(self._excused - 1, 0)
        if mcs := self._schemes.get((decoded.header.bits_per_symbol, rate)):
            self._adaptation.observe(decoded, mcs, [] if self._excused else arrived, packets)

    def _decode(self, decoded: Decoded, codec: PacketCodec, count: int) -> list[bytes | None]:
        salt = self._sessions.receiving_salt(decoded.frame)
        return codec.decode(decoded.unbiased(), decoded.sinr, salt, count)

    def _receive(self, frame: int, packets: list[bytes | None], window: int) -> int:
        """Returns the bitmap of the packets that were kept."""
        incoming, receiver = self._incoming, self._incoming.receiver
        bitmap = 0
        for index, packet in enumerate(packets):
            if packet is None:
                self._damaged += 1
            elif (segments := self._wire.segments.unpack(packet, receiver.delivered)) is None:
                self._nonsense += 1
            elif any(segment.acknowledged > receiver.delivered for segment in segments):
                # The partner has dropped bytes that never came, so only a new start can help.
                self._start_afresh()
                return 0
            else:
                self._received += 1
                bitmap |= all(incoming.store(segment, window) for segment in segments) << index
        self._pass_on(frame)
        if self._incoming.corrupt:
            self._start_afresh()
            return 0
        return bitmap

    def _start_afresh(self) -> None:
        self._nonsense += 1
        self._sessions.renew()
        self._excused = 2 * self._round_trip
        self._restart()

    def _pass_on(self, frame: int) -> None:
        incoming = self._incoming
        was_complete = incoming.delivered == incoming.size
        incoming.pass_on()
        # A whole file from before a restart counts until another begins to replace it.
        if incoming.size is not None and not was_complete:
            self._file_received_in = frame if incoming.delivered == incoming.size else None

    def _restart(self) -> None:
        self.restarts += 1
        self._acknowledged_before += self._outgoing.acknowledged
        self.abandoned += self._outgoing.sent - self._outgoing.acknowledged
        self._delivered_before += self._incoming.delivered
        self._outgoing.sender.settle(self._frame or 0)
        self._outgoing = Outgoing(self._source, self._tally, self._wire)
        self._incoming = Incoming(self._sinks, self._wire)

    def _report(self, frame: int, sending: bool) -> None:
        if self._on_progress:
            self._on_progress(Progress(frame, sending, self.counters))
