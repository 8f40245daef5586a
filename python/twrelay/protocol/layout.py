"""Where pilots and payload sit in the precoded part of a burst."""

import numpy as np
from numpy.typing import NDArray

from .records import Symbols
from .sequences import orthogonal_pilots
from .settings import LinkSettings


class Layout:
    """Precoded pilots, orthogonal over the streams of both sources, and then payload."""

    def __init__(self, settings: LinkSettings) -> None:
        self._ports = settings.ports
        self._grid = (settings.precoded_symbols, settings.subcarriers)
        self.pilot_symbols = settings.pilot_symbols
        pilots = orthogonal_pilots(2 * settings.ports, self.pilot_symbols, settings.subcarriers)
        self.pilots = np.split(pilots, 2)  # for each source, (ports, pilot symbols, K)
        self.cells = settings.payload_symbols * settings.subcarriers  # of payload, in one stream

    def assemble(self, source: int, payload: NDArray[np.complex64]) -> Symbols:
        """A burst's precoded part from its payload (streams, cells); spare ports stay zero."""
        streams = len(payload)
        symbols = np.zeros((self._ports, *self._grid), np.complex64)
        symbols[:streams, self.pilot_symbols :] = payload.reshape(
            streams, self._grid[0] - self.pilot_symbols, self._grid[1]
        )
        self.restore_pilots(source, symbols[:streams])
        return symbols

    def restore_pilots(self, source: int, symbols: Symbols) -> None:
        symbols[:, : self.pilot_symbols] = self.pilots[source][: len(symbols)]

    def payload(self, symbols: Symbols) -> NDArray[np.complex64]:
        """(streams, cells) from (streams, symbols, K)."""
        return symbols[:, self.pilot_symbols :].reshape(len(symbols), self.cells)

    def per_cell(self, values: NDArray[np.float64]) -> NDArray[np.float32]:
        """A value for each subcarrier and stream (K, streams), laid out as `payload` is."""
        return np.tile(values.T.astype(np.float32), self.cells // self._grid[1])
