"""A node's two ends on the flat channel. `node` is "source1", "source2" or "relay"."""

from ..protocol.frame.records import Downlink, Slot, Symbols, Uplink
from ..protocol.frame.settings import FlatSettings, node_index
from ..protocol.phy.flat import FlatPhy
from .runtime.frame_block import Frame, FrameBlock


class _FlatEnd(FrameBlock):
    def __init__(self, settings: FlatSettings, node: str) -> None:
        index = node_index(node)
        antennas = settings.node_antennas(index)
        super().__init__(
            f"{type(self).__name__} ({node})", antennas, antennas, settings.subcarriers
        )
        self._phy = FlatPhy(settings, index)


class flat_transmitter(_FlatEnd):
    """Puts unprecoded sounding ahead of each precoded frame."""

    def process(self, record: Uplink | Downlink, symbols: Symbols) -> Frame:
        return Frame(record, self._phy.frame(symbols))


class flat_receiver(_FlatEnd):
    """Estimates H or G and the noise from a slot's sounding, and passes on the precoded part."""

    def process(self, record: Slot, symbols: Symbols) -> Frame:
        return Frame(*self._phy.unframe(record, symbols))
