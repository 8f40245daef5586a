"""What accompanies a frame's symbols from block to block. Pairs are (source 1, source 2)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Matrices
from .tagged import record
from .tx_context import TxContext

Symbols = NDArray[np.complex64]  # (antennas or streams, symbols, subcarriers)
Labels = NDArray[np.uint8]  # each holds the bits of one symbol

# What precoded a frame, by its number on the air. "relay-only" is A_r fitted to unprecoded sources,
# "changing" a frame between two designs, and "own" a user's method.
METHOD_LABELS = (
    *("none", "direct", "iterative", "parallel", "parallel-uniform", "selection"),
    *("relay-zf", "relay-mmse", "own", "relay-only", "changing", "own-2", "own-3", "own-4"),
    "relay-direct",
)
CHANGING = METHOD_LABELS.index("changing")


class Forwarding(NamedTuple):
    """What the relay knew and used in one frame."""

    method: str
    sources: tuple[Matrices, Matrices]  # (K, N, most streams)
    relay: Matrices  # (K, M, M), scaled to the power that it received
    channels: tuple[Matrices, ...]  # H_1, H_2, G_1 and G_2; none until it knows all four
    noise: tuple[float, ...]


@record
class PayloadHeader:
    """What the partner must know to decode a burst. The relay copies it and reads none of it."""

    streams: int
    bits_per_symbol: int
    mac: bytes  # the MAC header, from one source's traffic to the other's


@record
class Quality:
    """What a source tells the relay, which chooses the number of streams."""

    adaptive: bool  # its own may be fewer than the most
    received_db: float | None  # the effective SINR of its partner's streams


NO_QUALITY = Quality(False, None)


@record
class ChannelEstimate:
    frame: int  # in which it was measured
    matrix: Matrices  # (K, rx, tx)
    variance: float  # of each entry's error
    noise: float  # power at the receiver
    # Of a forecast, with the channel that it is for; None for a measurement.
    correlation: float | None = None
    predicted: bool = False  # the forecast is a predictor's, and not the latest estimate


@record
class Announcement:
    """What the relay tells one source to send with."""

    first_frame: int
    precoder: Matrices  # (K, N, most streams)
    number: int  # 0 is for the precoder with which a source starts
    streams: int
    advice: int | None = None  # the index of the MCS that the relay expects to work


@record
class Uplink:
    frame: int
    header: PayloadHeader | None  # None if there is no uplink
    feedback: ChannelEstimate | None = None
    precoder: int = 0  # the number of the announcement in use
    quality: Quality = NO_QUALITY
    tx_context: TxContext | None = None  # on a radio
    steady: bool = False  # its traffic can fill only full frames


@record
class ReceivedUplink:
    """One uplink slot at the relay. A source that was not heard is None throughout."""

    frame: int
    headers: tuple[PayloadHeader | None, ...] = (None, None)
    channels: tuple[ChannelEstimate | None, ...] = (None, None)
    feedback: tuple[ChannelEstimate | None, ...] = (None, None)
    precoders: tuple[int | None, ...] = (None, None)
    room: tuple[int, ...] = ()  # over the air: the bytes that a downlink can carry to each source
    qualities: tuple[Quality | None, ...] = (None, None)
    tx_context: TxContext | None = None
    has_room: bool = True  # the downlink that forwards it can carry announcements
    blanked: float = 0.0  # the share of its symbols that are zeros, since interference hit them
    backoffs: tuple[int | None, ...] = (None, None)  # dB, of a source under power control


@record
class Downlink:
    frame: int
    headers: tuple[PayloadHeader | None, ...]  # of the uplink that it forwards
    announcements: tuple[bytes, ...] = ()  # the latest for each source, in its `PrecoderCode`
    method: int = 0  # the index in METHOD_LABELS
    tx_context: TxContext | None = None
    announcing: bool = False  # an announcement is under way, or waits for room


@record
class ReceivedDownlink:
    """One downlink slot at a source. If it was lost, only `frame` is set."""

    frame: int
    partner: PayloadHeader | None = None
    channel: ChannelEstimate | None = None
    announcement: Announcement | None = None
    echo: PayloadHeader | None = None  # over the air: our own, if the relay heard it
    method: int = 0  # the index in METHOD_LABELS of what precoded this frame
    answered: bool = True  # an uplink with payload follows
    tx_context: TxContext | None = None
    lean_answer: bool = False  # that uplink is a lean one
    snr_db: float | None = None  # over the air: of the control channel


@record
class Slot:
    """What the flat channel delivers: a slot's number, and the record of each burst in it."""

    frame: int
    records: tuple[Any, ...]


def no_symbols(ports: int, subcarriers: int) -> Symbols:
    """The symbols of a frame that has none: one item, since its record's tag needs a carrier."""
    return np.zeros((ports, 1, subcarriers), np.complex64)
