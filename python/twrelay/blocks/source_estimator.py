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
        antennas = settings.antennas[0]
        self._outputs = antennas + settings.most_streams
        name = f"source_estimator (source{source.index + 1})"
        super().__init__(name, antennas, self._outputs, settings.subcarriers)
        self._source = source

    def ready(self, record: ReceivedDownlink) -> bool:
        if not (ready := self._source.may_estimate(record.frame)):
            _frames.give_baton()
            time.sleep(_WAIT_SECONDS)
        return ready

    def process(self, record: ReceivedDownlink, symbols: Symbols) -> Frame:
        settings = self._source.settings
        estimated = self._source.estimate(record, symbols)
        if not estimated:
            return Frame(record, no_symbols(self._outputs, settings.subcarriers))
        own, fit = estimated.own, estimated.fit
        unused = np.zeros((settings.most_streams - len(own), *own.shape[1:]), np.complex64)
        matrices = {
            ECHO_TAG: pad_columns(fit.echo, settings.most_streams),
            CHANNEL_TAG: pad_columns(fit.partner, settings.most_streams),
            NOISE_COV_TAG: fit.noise_cov,
        }
        return Frame(estimated.record, [*estimated.received, *own, *unused], matrices)
