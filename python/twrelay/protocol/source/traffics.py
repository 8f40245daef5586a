"""The traffic that each kind of link has."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch

from ..frame.payload import Traffic
from ..frame.settings import LinkSettings
from ..phy.ofdm.settings import OfdmSettings
from ..transport.byte_stream import ByteStreams
from ..transport.counters import Progress
from ..transport.files import Files
from ..transport.packet_traffic import PacketTraffic
from ..transport.pattern import TestPattern
from ..transport.pattern_traffic import PatternTraffic
from ..transport.pdus import PduStreams, check_order
from ..transport.uncoded import UncodedTraffic


@dataclass(frozen=True)
class TrafficChoice:
    """The arguments of `Source` that concern its payload."""

    index: int
    sender: int  # whose payload it decodes
    files: Files
    ports: PduStreams | ByteStreams | None
    pattern: TestPattern | None
    seed: int
    mcs: str
    session: int
    on_progress: Callable[[Progress], None] | None


@singledispatch
def make_traffic(settings: LinkSettings, choice: TrafficChoice) -> Traffic:
    if choice.ports or choice.pattern:
        raise ValueError(
            "PDUs need OfdmSettings, as do byte streams and test patterns: the flat link "
            "corrects no errors"
        )
    streams = settings.streams[choice.index]
    return UncodedTraffic(choice.index, streams, settings.payload_cells, choice.seed, choice.files)


@make_traffic.register
def _coded_traffic(settings: OfdmSettings, choice: TrafficChoice) -> Traffic:
    index, ports = choice.index, choice.ports
    if choice.pattern:
        return PatternTraffic(settings, index, choice.sender, choice.mcs, choice.pattern)
    if isinstance(ports, PduStreams):
        check_order(ports.sink.ordered, settings.wire)
    streams, ends = settings.streams[index], ports or choice.files
    return PacketTraffic(
        index,
        streams,
        settings.payload_cells,
        choice.mcs,
        2 * settings.round_trip,
        choice.seed,
        None if ports and not streams else ends.source,
        ends.sink,
        session=choice.session,
        subcarriers=settings.subcarriers - settings.phase_pilots,
        on_progress=choice.on_progress,
        wire=settings.wire,
        has_room=ports.sink.has_room if isinstance(ports, ByteStreams) else lambda: True,
        frame_seconds=settings.frame_seconds,
    )
