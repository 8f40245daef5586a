"""What a source and the relay have in common: a receiver and a transmitter around their blocks."""

from typing import Any

from ..blocks.flat_phy import flat_receiver, flat_transmitter
from ..blocks.ofdm_phy import ofdm_receiver, ofdm_transmitter
from ..blocks.runtime.hierarchy import Hierarchy
from ..protocol.frame.observer import Observer
from ..protocol.frame.settings import FlatSettings, LinkSettings, node_index
from ..protocol.phy.ofdm.settings import OfdmSettings
from .wiring import chain, vector_ports

_MOST_CELLS = 1 << 18  # in a buffer


class Node(Hierarchy):
    """With `OfdmSettings` the ports carry samples, and there is a message output `horizon`.

    With `FlatSettings` they carry vectors of K subcarriers.
    """

    def __init__(self, settings: LinkSettings, name: str, meter: Observer | None) -> None:
        if not isinstance(settings, OfdmSettings | FlatSettings):
            kind = type(settings).__name__
            raise ValueError(f"settings must be OfdmSettings or FlatSettings, not {kind}")
        width = 1 if isinstance(settings, OfdmSettings) else settings.subcarriers
        ports = vector_ports(settings.node_antennas(node_index(name)), width)
        super().__init__(name, ports, ports)
        self.message_port_register_hier_out("horizon")
        # The scheduler hands out half a buffer at most, and a whole frame at once saves calls.
        self._buffer_items = min(2 * settings.precoded_symbols, _MOST_CELLS // settings.subcarriers)
        self.receiver: Any
        self.transmitter: Any
        if isinstance(settings, OfdmSettings):
            self.receiver = ofdm_receiver(settings, name)
            self.transmitter = ofdm_transmitter(settings, name, meter)
            self.msg_connect(self.transmitter, "horizon", self, "horizon")
        else:
            self.receiver = flat_receiver(settings, name)
            self.transmitter = flat_transmitter(settings, name)

    def _enclose(self, *blocks: Any) -> None:
        for block in (self.receiver, *blocks):
            for port in range(block.output_signature().max_streams()):
                block.set_min_output_buffer(port, self._buffer_items)
        chain(self, self, self.receiver, *blocks, self.transmitter, self)
