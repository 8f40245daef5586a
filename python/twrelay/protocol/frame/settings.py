"""What all three nodes agree on before they start."""

import math
from collections.abc import Sequence
from typing import Any

from ...common.antennas import as_symbols, by_node, check_antennas
from ...common.checks import whole_number
from ...common.linalg import Matrices
from ...precoding.methods import Streams, resolve_streams
from .precoder_code import ExactCode, PrecoderCode
from .records import ChannelEstimate
from .tx_context import TxContext

MAX_DELAY = 1000
MAX_SUBCARRIERS = 4096
MAX_FRAME_CELLS = 1 << 24  # antennas × symbols × subcarriers of one burst
MAX_CELLS_IN_FLIGHT = 1 << 27
NODES = ("source1", "source2", "relay")
RELAY = 2


def node_index(node: str) -> int:
    if node not in NODES:
        raise ValueError(f"node must be one of {', '.join(NODES)}, not {node!r}")
    return NODES.index(node)


class LinkSettings:
    """The part of the settings that does not depend on the physical layer.

    Uplink k is forwarded in downlink k + `delay`. A source answers downlink k with uplink
    k + `lead`. A design from frame k's CSI holds from frame k + `latency`.
    """

    precoder_code: PrecoderCode
    pilot_symbols: int
    payload_symbols: int
    spare_symbols = 0  # more of them, in a lean frame
    lead = 1
    design_interval = 0  # the least frames between two designs of the source precoders
    mcs_table: tuple[Any, ...] = ()  # the schemes among which a source may choose
    one_way = False
    phase_pilots = 0  # cells in each payload symbol
    smooth_noise = False  # neighbouring subcarriers have much the same noise covariance
    payload_lag = 0.0  # in frames, from a burst's sounding to the middle of its payload
    reports_forecasts = True  # a report of G can hold a forecast, and not only a measurement
    varying = False  # the noise and the channels may change within a frame
    phase_noise = 0.0  # the variance of a phase's step between symbols that receivers allow for

    def __init__(
        self,
        antennas: Sequence[int],
        streams: Streams,
        subcarriers: int,
        power: Sequence[float],
        delay: int,
        latency: int,
        reciprocal: bool,
    ) -> None:
        self.antennas = check_antennas(antennas)
        self.streams = resolve_streams(streams, self.antennas)
        self.most_streams = max(self.streams)
        if self.most_streams == 0:
            raise ValueError("streams: at least one source must have a stream")
        self.subcarriers = whole_number("subcarriers", subcarriers, 1, MAX_SUBCARRIERS)
        self.power = tuple(float(limit) for limit in power)
        if len(self.power) != 3 or not all(0 < limit < math.inf for limit in self.power):
            raise ValueError(f"power must be three positive numbers, not {power!r}")
        self.delay = whole_number("delay", delay, 0, MAX_DELAY)
        self.latency = whole_number("latency", latency, 0, MAX_DELAY)
        self.reciprocal = bool(reciprocal)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {as_symbols(self.antennas)}, streams {self.streams}, "
            f"{self._details()}, delay {self.delay}>"
        )

    def _details(self) -> str:
        return f"{self.subcarriers} subcarriers"

    @property
    def ports(self) -> int:
        """`most_streams`, under the name that older flowgraphs use."""
        return self.most_streams

    @property
    def precoded_symbols(self) -> int:
        """The length of the part of an uplink that the relay forwards."""
        return self.pilot_symbols + self.payload_symbols

    @property
    def payload_cells(self) -> int:
        """The payload cells in one stream of a burst; a lean frame has more."""
        return self.payload_symbols * (self.subcarriers - self.phase_pilots)

    @property
    def lean_cells(self) -> int:
        """The payload cells of one stream in a lean frame."""
        return (self.payload_symbols + self.spare_symbols) * (self.subcarriers - self.phase_pilots)

    @property
    def round_trip(self) -> int:
        """The frames from an uplink to the first that can answer its downlink."""
        return self.delay + self.lead

    @property
    def slots(self) -> tuple[tuple[int, int], ...]:
        """The most streams in uplink k are `slots[k % len(slots)]`."""
        return ((self.streams[0], 0), (0, self.streams[1])) if self.one_way else (self.streams,)

    def node_antennas(self, node: int) -> int:
        return by_node(self.antennas)[node]

    def align(self, held: Matrices, measured: Matrices) -> Matrices:
        """The channel `held` (K, rx, tx) as it would look in the burst that gave `measured`."""
        return held

    def report_frames(self, channel: ChannelEstimate, context: TxContext | None) -> int:
        """The uplinks that a report of this G would take."""
        return 1

    def _check_size(self, burst_symbols: int) -> None:
        cells = max(self.antennas) * burst_symbols * self.subcarriers
        if cells > MAX_FRAME_CELLS:
            raise ValueError(
                f"a burst would hold {cells} cells (antennas × symbols × subcarriers); "
                f"the limit is {MAX_FRAME_CELLS}"
            )
        if cells * (self.delay + self.lead) > MAX_CELLS_IN_FLIGHT:
            raise ValueError(
                f"delay {self.delay} would keep over {MAX_CELLS_IN_FLIGHT} cells in flight; "
                "use a shorter delay or fewer subcarriers"
            )


class FlatSettings(LinkSettings):
    """A link over a symbol-synchronous channel with K parallel subcarriers: the paper's model.

    Args:
        antennas: (N, M), at each source and at the relay, or (N1, M, N2).
        streams: d or (d1, d2); the fewest antennas by default.
        subcarriers: K, the number of parallel channels.
        power: (τ1, τ2, τr), per subcarrier.
        delay: frames until the relay forwards.
        latency: frames that the controller may take over a design.
        reciprocal: the relay takes G = Hᵀ, instead of waiting for the sources to feed G back.
        payload_symbols: per frame; by default so many that pilots are an eighth of a burst.
    """

    def __init__(
        self,
        antennas: Sequence[int] = (2, 2),
        streams: Streams = None,
        subcarriers: int = 16,
        *,
        power: Sequence[float] = (1.0, 1.0, 1.0),
        delay: int = 0,
        latency: int = 0,
        reciprocal: bool = False,
        payload_symbols: int | None = None,
    ) -> None:
        super().__init__(antennas, streams, subcarriers, power, delay, latency, reciprocal)
        n1, n2, m = by_node(self.antennas)
        self.precoder_code = ExactCode(self.subcarriers, self.most_streams)
        # Twice as many symbols as unknowns: what is left over measures the noise.
        self.sounding_symbols = max(8, 2 * (n1 + n2), 2 * m)
        self.pilot_symbols = max(24, 4 * self.most_streams)
        if payload_symbols is None:
            payload_symbols = 7 * (self.sounding_symbols + self.pilot_symbols)
        self.payload_symbols = whole_number("payload_symbols", payload_symbols, 4, 1 << 16)
        self._check_size(self.sounding_symbols + self.precoded_symbols)
