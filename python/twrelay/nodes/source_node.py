"""A whole source."""

import numpy as np

from ..blocks.echo_canceller import echo_canceller
from ..blocks.load_watch import watch_load
from ..blocks.mmse_decoder import mmse_decoder
from ..blocks.source_endpoint import frame_endpoint
from ..blocks.source_estimator import source_estimator
from ..blocks.source_precoder import source_precoder
from ..protocol.frame.settings import NODES
from ..protocol.phy.ofdm.gain_control import GainControl
from ..protocol.source import Source
from .node import Node


class source_node(Node):
    """A whole source. Its inputs and outputs are what its N antennas receive and send.

    If the source has `pdus`, there are the message ports `pdu_in` and `pdu_out`. With its
    radio's `gain_control`, it sets the gains. `realtime` is for a radio that does not wait: while
    the host falls behind it, the source asks for an MCS that is quicker to decode.
    """

    def __init__(
        self, source: Source, gain_control: GainControl | None = None, *, realtime: bool = False
    ) -> None:
        settings = source.settings
        super().__init__(settings, NODES[source.index], source.meter, gain_control)
        antennas = source.antennas
        shape = settings.subcarriers, antennas, settings.most_streams
        unknown = np.zeros(shape)  # until the first tag
        self.estimator = source_estimator(source)
        self.canceller = echo_canceller(unknown)
        self.decoder = mmse_decoder(unknown, np.eye(antennas))
        self.endpoint = frame_endpoint(source)
        self.precoder = source_precoder(unknown)
        self._enclose(self.estimator, self.canceller, self.decoder, self.endpoint, self.precoder)
        self.endpoint.lend_ports(self)
        if realtime:
            watch_load(source, self.receiver, self.transmitter)

    def pdu_counters(self) -> dict[str, int] | None:
        """The counts under `tun` in docs/reference/json.md, or None if the source has no PDUs."""
        return self.endpoint.pdu_counters()
