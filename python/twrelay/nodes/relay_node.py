"""A whole relay."""

from typing import Any

import numpy as np

from ..blocks.controller import controller
from ..blocks.relay_matrix import relay_matrix
from ..blocks.relay_scheduler import relay_scheduler
from ..protocol.estimation.prediction import Predictor
from ..protocol.frame.observer import Observer
from ..protocol.frame.settings import LinkSettings
from ..protocol.phy.ofdm.gain_control import GainControl
from .node import Node


class relay_node(Node):
    """The whole relay. Its inputs and outputs are what its M antennas receive and send.

    The message outputs `csi` and `design` give what it estimated, and what it applies. See
    `controller` for `method` and `options`, and `relay_scheduler` for `realtime` and
    `predictor`. With its radio's `gain_control`, it sets the gains.
    """

    def __init__(
        self,
        settings: LinkSettings,
        method: Any = "direct",
        *,
        realtime: bool = False,
        meter: Observer | None = None,
        predictor: Predictor | str | None = None,
        gain_control: GainControl | None = None,
        **options: Any,
    ) -> None:
        super().__init__(settings, "relay", meter, gain_control)
        antennas = settings.antennas[1]
        self.scheduler = relay_scheduler(settings, realtime, meter, predictor)
        self.controller = controller(settings, method, **options)
        self.matrix = relay_matrix(np.zeros((settings.subcarriers, antennas, antennas)))
        self._enclose(self.scheduler, self.matrix)
        self.msg_connect(self.scheduler, "csi", self.controller, "csi")
        self.msg_connect(self.controller, "design", self.scheduler, "design")
        for inner, outer in (("csi", "csi"), ("applied", "design")):
            self.message_port_register_hier_out(outer)
            self.msg_connect(self.scheduler, inner, self, outer)

    def set_method(self, method: Any, **options: Any) -> None:
        """Changes the design from the next frame on. Any thread may call this."""
        self.controller.set_method(method, **options)
