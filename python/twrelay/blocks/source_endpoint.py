"""Where a source's data enters and leaves the flowgraph."""

from ..protocol.records import HeardDownlink, Symbols
from ..protocol.source import Source
from .frame_block import Frame, FrameBlock
from .source_precoder import PRECODER_TAG


class source_endpoint(FrameBlock):
    """The partner's d decoded streams in; the d own streams of the next uplink out.

    Every downlink slot, even a lost one, is answered by one uplink, tagged with its precoder.
    """

    def __init__(self, source: Source) -> None:
        settings = source.settings
        name = f"source_endpoint (source{source.index + 1})"
        super().__init__(name, settings.ports, settings.ports, settings.subcarriers)
        self._source = source

    def process(self, record: HeardDownlink, symbols: Symbols) -> Frame:
        uplink, own, precoder = self._source.answer(record, symbols)
        return Frame(uplink, own, {PRECODER_TAG: precoder})

    def stop(self) -> bool:
        self._source.traffic.close()
        return super().stop()
