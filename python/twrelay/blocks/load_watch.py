"""Tells a source's choice of the MCS how far its blocks lag behind the radio."""

from ..protocol.frame.tx_context import TxContext
from ..protocol.phy.ofdm.settings import OfdmSettings
from ..protocol.source import Source
from ..protocol.transport.host_load import HostLoad
from ..protocol.transport.packet_traffic import PacketTraffic
from .ofdm_phy import ofdm_receiver, ofdm_transmitter


def watch_load(source: Source, receiver: ofdm_receiver, transmitter: ofdm_transmitter) -> None:
    """A test pattern is left alone, so that what it measures does not depend on the host."""
    settings, traffic = source.settings, source.traffic
    if not isinstance(settings, OfdmSettings):
        raise ValueError("realtime needs OfdmSettings: the flat channel has no radios")
    if not isinstance(traffic, PacketTraffic):
        return
    load = HostLoad(settings.frame_seconds, settings.delay, 2 * settings.round_trip)

    def time_answer(context: TxContext) -> None:
        lag = (receiver.gateway.nitems_read(0) - context.read) / context.rate
        margin_db = load.observe(receiver.listener.seconds, lag)
        traffic.judge.margin_db = margin_db if traffic.is_adaptive else 0.0

    transmitter.on_context = time_answer
