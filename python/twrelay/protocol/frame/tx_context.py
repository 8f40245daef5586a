"""What a node's OFDM receiver tells its transmitter. The blocks between them only pass it on."""

from .tagged import record


@record
class Timing:
    """Where a burst lies on the own clock and carrier."""

    start: float  # in samples
    drift: float = 0.0  # by how much longer than a sample the burst's are
    frequency: float = 0.0  # in cycles a sample


@record
class UplinkReply:
    """The burst with which a source answers a downlink."""

    timing: Timing
    ranging: bool  # it is only a preamble, and the rest does not apply
    advance: float = 0.0  # in samples
    cfo_correction: float = 0.0  # in subcarrier spacings
    wanted_bits: int = 0  # a symbol, for the relay's control payload
    offered_bits: int = 0  # what the relay wants of ours
    joining: bool = False  # the control part stays silent, for the partner's ranging
    report: int | None = None  # the mark of the report of G that the relay holds
    backoff: int | None = None  # dB under the source's most; None without power control


@record
class DownlinkReply:
    """The sample at which the relay's burst starts, and its orders for each source."""

    start: int
    advances: tuple[float | None, ...]  # None for a source that is not timed
    cfo_corrections: tuple[float, ...]
    wanted_bits: tuple[int, ...]  # a symbol, for its control payload
    offered_bits: tuple[int, ...]  # what it wants of ours
    reports: tuple[int, ...] = (0, 0)  # the marks of the reports of G that it holds
    lean: bool = False  # as the uplink that it forwards is
    joining: bool = False  # a source is missing, and needs the beacon and the ranging window
    asked: bool = False  # a source wants full frames
    backoffs: tuple[int, ...] = (0, 0)  # the dB by which each is to send less than it may


@record
class TxContext:
    """The radio's clock, how far the receiver has come, and the burst that is due."""

    origin: tuple[int, float]  # the radio's time at sample 0: seconds and their fraction
    rate: float  # the radio's own, which the link's may only round
    now: int  # the sample up to which it has received
    read: int  # items so far
    awaited: int  # the count at which the receiver next has something to say
    reply: UplinkReply | DownlinkReply | None
    gains: tuple[float | None, ...] = (None, None)  # dB to receive and to transmit, where known
