"""What a source and the relay have in common: a receiver and a transmitter around their blocks."""

from functools import singledispatch
from typing import Any

import pmt
from gnuradio import gr

from ..blocks.flat_phy import flat_receiver, flat_transmitter
from ..blocks.ofdm_phy import ofdm_receiver, ofdm_transmitter
from ..blocks.runtime.hierarchy import Hierarchy
from ..protocol.frame.observer import Observer
from ..protocol.frame.settings import FlatSettings, LinkSettings, node_index
from ..protocol.phy.ofdm.gain_control import GainControl
from ..protocol.phy.ofdm.settings import OfdmSettings
from .wiring import connect_all, vector_ports

_MOST_CELLS = 1 << 18  # in a buffer


@singledispatch
def _modem(
    settings: LinkSettings, name: str, meter: Observer | None, gains: GainControl | None
) -> tuple[Any, Any]:
    """The receiver and the transmitter of this kind of link."""
    raise ValueError(
        f"settings must be OfdmSettings or FlatSettings, not {type(settings).__name__}"
    )


@_modem.register
def _ofdm_modem(
    settings: OfdmSettings, name: str, meter: Observer | None, gains: GainControl | None
) -> tuple[Any, Any]:
    return ofdm_receiver(settings, name, gains), ofdm_transmitter(settings, name, meter)


@_modem.register
def _flat_modem(
    settings: FlatSettings, name: str, meter: Observer | None, gains: GainControl | None
) -> tuple[Any, Any]:
    if gains:
        raise ValueError("gain_control needs OfdmSettings: the flat channel has no radios")
    return flat_receiver(settings, name), flat_transmitter(settings, name)


class Node(Hierarchy):
    """With `OfdmSettings` the ports carry samples, and there is a message output `horizon`.

    With `FlatSettings` they carry vectors of K subcarriers.
    """

    def __init__(
        self, settings: LinkSettings, name: str, meter: Observer | None, gains: GainControl | None
    ) -> None:
        receiver, transmitter = _modem(settings, name, meter, gains)
        width = receiver.input_signature().sizeof_stream_item(0) // gr.sizeof_gr_complex
        ports = vector_ports(settings.node_antennas(node_index(name)), width)
        super().__init__(name, ports, ports)
        self.receiver, self.transmitter = receiver, transmitter
        self.message_port_register_hier_out("horizon")
        # The scheduler hands out half a buffer at most, and a whole frame at once saves calls.
        self._buffer_items = min(
            2 * (settings.precoded_symbols + settings.spare_symbols),
            _MOST_CELLS // settings.subcarriers,
        )
        if self.transmitter.has_msg_port(pmt.intern("horizon")):
            self.msg_connect(self.transmitter, "horizon", self, "horizon")

    def _enclose(self, *blocks: Any) -> None:
        for block in (self.receiver, *blocks):
            for port in range(block.output_signature().max_streams()):
                block.set_min_output_buffer(port, self._buffer_items)
        connect_all(self, self, self.receiver, *blocks, self.transmitter, self)
