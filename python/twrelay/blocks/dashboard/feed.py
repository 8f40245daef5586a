"""Looks at a source, on a thread of its own, and streams what it saw to the plots."""

import time
from typing import Any

import numpy as np
from gnuradio import gr

from ..matrix_probe import COPIES
from ..runtime.failures import WORK_DONE
from ..runtime.lifetime import KeptWhileConnected
from .monitor import HISTORY, LOOK_SECONDS, POINTS, Monitor


class Feed(KeptWhileConnected, gr.sync_block):
    """`COPIES` of a vector on each port for each look: constellations, then MSE, then SINR.

    When the plots fall behind, its buffers fill and it looks less often.
    """

    def __init__(self, monitor: Monitor, subcarriers: int) -> None:
        ports: list[Any] = [(np.complex64, POINTS)] * (2 + monitor.streams)
        ports += [(np.float32, HISTORY)] * 2 + [(np.float32, subcarriers)] * monitor.streams
        super().__init__("dashboard", None, ports)
        self.set_output_multiple(COPIES)
        self._monitor = monitor
        self._due = 0.0
        self.figures: dict[str, str] = {"State": "starting"}

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        # A source that returns nothing is not called for a quarter of a second, so it waits here.
        time.sleep(max(self._due - time.monotonic(), 0))
        now, monitor = time.monotonic(), self._monitor
        self._due = now + LOOK_SECONDS
        try:
            monitor.look(now)
            traces = *monitor.constellations(), *monitor.mse_db(), *monitor.sinr_db()
            for port, trace in zip(outputs, traces, strict=True):
                port[:COPIES] = trace
            self.figures = monitor.figures()
        except Exception as cause:  # not a failure of the flowgraph: the link goes on
            gr.logger("twrelay").error(f"the dashboard failed: {type(cause).__name__}: {cause}")
            self.figures = {"State": "no display: see the console"}
            return WORK_DONE
        return COPIES

    def stop(self) -> bool:
        if len(self.figures) > 1:
            self.figures = self.figures | {"State": "stopped"}
        return True
