"""What headers and packets say, whichever protocol version packs it."""

from dataclasses import dataclass
from typing import NamedTuple

from ..coding.mcs import Mcs
from ..frame.records import PayloadHeader

SESSIONS = 1 << 32
MOST_BACKOFF = 126  # dB


@dataclass(frozen=True)
class SourceFields:
    """What a burst's header says from, or to, one source."""

    payload: PayloadHeader | None
    advance: float  # in samples
    cfo_correction: float  # in subcarrier spacings
    timed: bool  # the relay confirms the advance
    control_bits: int  # a symbol, of this burst's control payload; 0 if it has none
    wanted_bits: int  # for the control payload in return
    # Only where frames can be lean:
    lean: bool = False  # this burst has payload in the place of the control part
    wants_control: bool = True  # a source asks for full frames; the relay orders one in answer
    joining: bool = False  # the relay keeps the answer's control part for ranging
    report: int | None = None  # the mark of the report of G that the relay holds; 0 for none
    # The dB by which the source is to send less than it may, or does; None if it follows no orders.
    backoff: int | None = None


class Acknowledgement(NamedTuple):
    frame: int  # the last that was received, modulo 2¹⁶
    bitmaps: tuple[int, ...]  # for that frame and those before it; bit n is packet n


class MacHeader(NamedTuple):
    session: int
    rate: str
    packets: int
    acknowledgement: Acknowledgement | None
    request: Mcs | None = None  # what the partner should send with


class Segment(NamedTuple):
    offset: int
    data: bytes
    acknowledged: int  # the sender takes at least this many bytes as received
    begins_pdu: bool = False
