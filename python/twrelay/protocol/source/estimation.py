"""The half of a source that comes before its echo canceller."""

import numpy as np

from ..coding.modulation import constellation
from ..estimation.estimators import Estimator, run_estimator
from ..frame.fit import Estimate
from ..frame.layout import Layouts
from ..frame.records import ReceivedDownlink, Symbols
from .memory import FrameMemory


class Estimation:
    """Gives the estimator each forwarded frame, with the own symbols that it echoes.

    `sender` is whose payload the source decodes, 0 or 1. With `has_echo` false none is cancelled.
    """

    def __init__(
        self,
        estimator: Estimator,
        layouts: Layouts,
        memory: FrameMemory,
        *,
        delay: int,
        sender: int,
        has_echo: bool,
    ) -> None:
        self.estimator = estimator
        self._layouts, self._memory = layouts, memory
        self._delay, self._sender, self._has_echo = delay, sender, has_echo
        self.latest: Estimate | None = None  # for displays

    def estimate(self, downlink: ReceivedDownlink, symbols: Symbols) -> Estimate | None:
        """None if the downlink has no stream of the sender's."""
        memory, header = self._memory, downlink.partner
        memory.estimated = max(memory.estimated, downlink.frame)
        if header is None or header.streams == 0:
            return None
        own = memory.sent.get(downlink.frame - self._delay) if self._has_echo else None
        if own is None or own.shape[1:] != symbols.shape[1:]:  # then the relay did not forward it
            own = np.zeros((0, *symbols.shape[1:]), np.complex64)
        points = constellation(header.bits_per_symbol).points
        pilots = self._layouts.of(symbols).pilots_of(self._sender, header.streams, points)
        self.latest = estimate = run_estimator(self.estimator, downlink.frame, symbols, own, pilots)
        memory.estimates.put(downlink.frame, estimate)
        return estimate
