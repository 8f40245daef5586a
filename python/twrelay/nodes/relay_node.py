"""A whole relay."""

from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.controller import controller
from ..blocks.flat_phy import flat_receiver, flat_transmitter
from ..blocks.relay_matrix import relay_matrix
from ..blocks.relay_scheduler import relay_scheduler
from ..protocol.settings import FlatSettings
from .wiring import chain, vector_ports


class relay_node(gr.hier_block2):
    """What the relay's M antennas hear in; what they send out. See `controller` for `method`."""

    def __init__(self, settings: FlatSettings, method: Any = "direct", **options: Any) -> None:
        antennas = settings.antennas[1]
        ports = vector_ports(antennas, settings.subcarriers)
        super().__init__("relay", ports, ports)
        self.receiver = flat_receiver(settings, "relay")
        self.scheduler = relay_scheduler(settings)
        self.controller = controller(settings, method, **options)
        self.matrix = relay_matrix(np.zeros((settings.subcarriers, antennas, antennas)))
        self.transmitter = flat_transmitter(settings, "relay")
        chain(self, self, self.receiver, self.scheduler, self.matrix, self.transmitter, self)
        self.msg_connect(self.scheduler, "csi", self.controller, "csi")
        self.msg_connect(self.controller, "design", self.scheduler, "design")

    def set_method(self, method: Any, **options: Any) -> None:
        self.controller.set_method(method, **options)
