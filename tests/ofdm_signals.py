"""Bursts made without a flowgraph."""

from gnuradio.twrelay.protocol.ofdm.relay_receiver import DownlinkReply
from gnuradio.twrelay.protocol.ofdm.transmitters import RelayTransmitter
from gnuradio.twrelay.protocol.records import Downlink


def downlink_head(settings, frame=0, advances=(None, None)):
    """The samples of a downlink that forwards nothing."""
    reply = DownlinkReply(0, advances, (0.0, 0.0), (2, 2), (2, 2))
    downlink = Downlink(frame, (None, None), (None, None))
    return RelayTransmitter(settings, None).send(downlink, reply, None)[1]
