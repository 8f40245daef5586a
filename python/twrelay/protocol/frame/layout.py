"""Where pilots and payload sit in the precoded part of a burst."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...bindings import _payload
from .fit import Pilots
from .records import Labels, Symbols
from .sequences import known_phases, orthogonal_pilots
from .settings import LinkSettings

_PHASE_PILOT_KEY = 101


class Layout:
    """Precoded pilots, orthogonal over the streams of both sources; then payload and phase pilots.

    Both sources put their phase pilots on the same cells, since each can cancel its own.
    """

    def __init__(self, settings: LinkSettings, lean: bool = False) -> None:
        self._streams, self.phase_noise = settings.most_streams, settings.phase_noise
        self._smooth_noise, self._varying = settings.smooth_noise, settings.varying
        self.pilot_symbols = count = settings.pilot_symbols
        symbols, k = settings.precoded_symbols + lean * settings.spare_symbols, settings.subcarriers
        self.is_pilot = np.zeros((symbols, k), np.uint8)
        self.is_pilot[:count] = 1
        hop = next(hop for hop in range(k // 7 + 1, k + 2) if math.gcd(hop, k) == 1)
        later = np.arange(count, symbols)
        for index in range(settings.phase_pilots):
            self.is_pilot[later, (hop * later + index * k // settings.phase_pilots) % k] = 1
        pilots = known_phases((2 * self._streams, symbols, k), _PHASE_PILOT_KEY) * self.is_pilot
        pilots[:, :count] = orthogonal_pilots(2 * self._streams, count, k)
        pilots.flags.writeable = self.is_pilot.flags.writeable = False  # estimators get these
        self.pilots = np.split(pilots, 2)  # for each source, (streams, symbols, K)
        self._payload = _payload.PayloadCells(self.is_pilot)
        self._places = np.flatnonzero(self.is_pilot == 0)
        self.cells = len(self._places)  # of payload, in one stream

    def assemble(self, source: int, labels: Labels, points: NDArray[np.complex64]) -> Symbols:
        """A burst's precoded part from labels (streams, cells); spare streams stay zero."""
        return self._payload.place(self.pilots[source], labels, points)

    def pilots_of(self, source: int, streams: int, points: NDArray[np.complex64]) -> Pilots:
        known = self.is_pilot.view(np.bool_)
        return Pilots(
            self.pilots[source][:streams],
            known,
            self.pilot_symbols,
            points,
            self.phase_noise,
            self._smooth_noise,
            self._varying,
        )

    def payload(self, symbols: Symbols) -> NDArray[np.complex64]:
        """(streams, cells) from (streams, symbols, K)."""
        return self._payload.pick(symbols)

    def of_payload(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """`payload`, for real numbers."""
        return values.reshape(len(values), -1).take(self._places, axis=1)

    def per_cell(self, values: NDArray[Any]) -> NDArray[np.float32]:
        """A value for each stream and subcarrier (streams, K), laid out as `payload` is."""
        return self._payload.spread(values)


class Layouts:
    """Those of a link's full and lean frames."""

    def __init__(self, settings: LinkSettings) -> None:
        self.full = Layout(settings)
        self.lean = Layout(settings, lean=True) if settings.spare_symbols else self.full

    def of(self, symbols: Symbols) -> Layout:
        """For a precoded part (ports, T, K)."""
        return self.lean if symbols.shape[1] == len(self.lean.is_pilot) else self.full
