"""The block that records what a node receives."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.runtime.failures import guarded
from ..common.outputs import refuse_overlap
from ..protocol.frame.settings import NODES, RELAY
from ..protocol.phy.ofdm.gain_control import GainControl
from ..protocol.phy.ofdm.settings import OfdmSettings
from ..protocol.source import Source
from .recording import RecordingWriter, refuse_existing, traffic_facts
from .recording_parts import SUFFIXES, part
from .saving import SavesRegularly

_RX_TIME, _RX_RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")


class recorder(SavesRegularly, gr.sync_block):
    """Goes between a radio and its node, and keeps the samples as SigMF for `twrelay replay`.

    `node` is a source's `Source`, whose uplinks are kept too, or for the relay the settings.
    Samples pass on once they are stored. An earlier recording of this `name` is refused. With the
    node's `gain_control`, the gains are kept too.
    """

    save_seconds = 0.05

    def __init__(
        self,
        name: str | PathLike[str],
        node: Source | OfdmSettings,
        gain_control: GainControl | None = None,
    ) -> None:
        source = node if isinstance(node, Source) else None
        settings, index = (source.settings, source.index) if source else (node, RELAY)
        if not isinstance(settings, OfdmSettings):
            raise ValueError("recorder needs OfdmSettings, or a Source that has them")
        if not Path(name).name:
            raise ValueError("recorder needs a name for the recording")
        refuse_existing(Path(name))
        if source:
            sink, pattern = source.files.sink, source.test_pattern
            others = [
                ("the partner's file", sink.path if sink else None),
                ("the log", pattern.path if pattern else None),
            ]
            refuse_overlap(
                [], [*others, *(("the recording", part(Path(name), each)) for each in SUFFIXES)]
            )
        ports = [np.complex64] * settings.node_antennas(index)
        super().__init__(name="recorder", in_sig=ports, out_sig=ports)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        for port in range(len(ports)):
            self.set_min_output_buffer(port, settings.frame_samples)
        facts = traffic_facts(source) if source else {}
        self._store = RecordingWriter(Path(name), settings, NODES[index], facts, gain_control)
        if source:
            source.endpoint.observers.append(self._store)

    def save(self) -> None:
        self._store.save_times()

    def close(self) -> None:
        """Closes the files now, and not when the block is freed."""
        self._store.close()

    @guarded
    def work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        first, count = self.nitems_read(0), len(outputs[0])
        for tag in self.gateway.get_tags_in_range(0, first, first + count, _RX_TIME):
            if tag.offset == first:
                seconds, fraction = pmt.tuple_ref(tag.value, 0), pmt.tuple_ref(tag.value, 1)
                rates = self.gateway.get_tags_in_range(0, first, first + 1, _RX_RATE)
                rate = pmt.to_double(rates[0].value) if rates else None
                self._store.retime(pmt.to_uint64(seconds), pmt.to_double(fraction), rate)
            else:
                count = min(count, tag.offset - first)
        self._store.write([port[:count] for port in inputs])
        for taken, given in zip(inputs, outputs, strict=True):
            given[:count] = taken[:count]
        return count
