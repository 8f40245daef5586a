"""The block that gives a recording's samples back as the radio did."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.runtime.failures import WORK_DONE, guarded
from ..blocks.runtime.python_block import PythonBlock

_RX_TIME, _RX_RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")


class sample_player(PythonBlock, gr.sync_block):
    """Plays `items` samples of interleaved complex64 channels, with `times` as `rx_time` tags."""

    def __init__(
        self,
        file: BinaryIO,
        channels: int,
        items: int,
        times: dict[int, tuple[int, float]],
        rate: float,
    ) -> None:
        super().__init__(name="sample_player", in_sig=None, out_sig=[np.complex64] * channels)
        for port in range(channels):
            self.set_min_output_buffer(port, 1 << 17)
        self._file, self._times, self._rate = file, times, rate
        self._breaks = [*sorted(item for item in times if item < items), items]
        self.played = 0

    @guarded
    def work(self, _inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        if self.played >= self._breaks[-1]:
            self._file.close()
            return WORK_DONE
        if time := self._times.get(self.played):
            value = pmt.make_tuple(pmt.from_uint64(time[0]), pmt.from_double(time[1]))
            self.add_item_tag(0, self.played, _RX_TIME, value)
            self.add_item_tag(0, self.played, _RX_RATE, pmt.from_double(self._rate))
        until = self._breaks[bisect_right(self._breaks, self.played)]
        count = min(len(outputs[0]), until - self.played)
        samples = np.frombuffer(self._file.read(8 * count * len(outputs)), "<c8")
        for port, channel in zip(outputs, samples.reshape(count, -1).T, strict=True):
            port[:count] = channel
        self.played += count
        return count
