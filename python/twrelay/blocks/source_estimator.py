"""The block ahead of a source's echo canceller and decoder."""

import time

import numpy as np

from ..bindings import _frames
from ..common.linalg import pad_columns
from ..protocol.frame.records import ReceivedDownlink, Symbols, no_symbols
from ..protocol.source import Source
from .echo_canceller import ECHO_TAG
from .mmse_decoder import CHANNEL_TAG, NOISE_COV_TAG
from .runtime.frame_block import Frame, FrameBlock

_WAIT_SECONDS = 0.001


class source_estimator(FrameBlock):
    """N received signals in; the same out, then the d own symbols that they echo.

    It holds one frame, fits the echo and partner channels to it, and tags it with them.
    """

    def __init__(self, source: Source) -> None:
        settings = source.settings
        antennas = source.antennas
        self._outputs = antennas + settings.most_streams
        name = f"source_estimator (source{source.index + 1})"
        super().__init__(name, antennas, self._outputs, settings.subcarriers)
        self._source = source

    def ready(self, record: ReceivedDownlink) -> bool:
        if not (ready := self._source.memory.may_estimate(record.frame)):
            _frames.give_baton()
            time.sleep(_WAIT_SECONDS)
        return ready

    def process(self, record: ReceivedDownlink, symbols: Symbols) -> Frame:
        source, streams = self._source, self._source.settings.most_streams
        record = source.as_decoded(record)
        estimate = source.estimation.estimate(record, symbols)
        if not estimate:
            return Frame(record, no_symbols(self._outputs, source.settings.subcarriers))
        unused = np.zeros((streams - len(estimate.own), *symbols.shape[1:]), np.complex64)
        matrices = {
            ECHO_TAG: pad_columns(estimate.echo, streams),
            CHANNEL_TAG: pad_columns(estimate.channel, streams),
            NOISE_COV_TAG: source.noise_told * estimate.noise_cov,
        }
        return Frame(record, [*estimate.received, *estimate.own, *unused], matrices)
