"""A whole source."""

import numpy as np
from gnuradio import gr

from ..blocks.echo_canceller import echo_canceller
from ..blocks.flat_phy import flat_receiver, flat_transmitter
from ..blocks.mmse_decoder import mmse_decoder
from ..blocks.source_endpoint import source_endpoint
from ..blocks.source_estimator import source_estimator
from ..blocks.source_precoder import source_precoder
from ..protocol.settings import NODES, FlatSettings
from ..protocol.source import Source
from .wiring import chain, vector_ports


class source_node(gr.hier_block2):
    """What the source's N antennas hear in; what they send out."""

    def __init__(self, source: Source) -> None:
        settings, node = source.settings, NODES[source.index]
        assert isinstance(settings, FlatSettings)
        antennas = settings.antennas[0]
        ports = vector_ports(antennas, settings.subcarriers)
        super().__init__(node, ports, ports)
        unknown = np.zeros((settings.subcarriers, antennas, settings.ports))  # until the first tag
        self.receiver = flat_receiver(settings, node)
        self.estimator = source_estimator(source)
        self.canceller = echo_canceller(unknown)
        self.decoder = mmse_decoder(unknown, np.eye(antennas))
        self.endpoint = source_endpoint(source)
        self.precoder = source_precoder(unknown)
        self.transmitter = flat_transmitter(settings, node)
        chain(self, self, self.receiver, self.estimator, self.canceller, self.decoder)
        chain(self, self.decoder, self.endpoint, self.precoder, self.transmitter, self)
