"""Bursts made without a flowgraph."""

from gnuradio.twrelay.protocol.frame.records import Downlink
from gnuradio.twrelay.protocol.frame.tx_context import DownlinkReply
from gnuradio.twrelay.protocol.phy.ofdm.transmitters import RelayTransmitter


def downlink_head(settings, frame=0, advances=(None, None)):
    """The samples of a downlink that forwards nothing."""
    reply = DownlinkReply(0, advances, (0.0, 0.0), (2, 2), (2, 2), joining=None in advances)
    downlink = Downlink(frame, (None, None))
    return RelayTransmitter(settings, None).send(downlink, reply, None)[1]
