"""What the relay and a controller tell each other. See docs/reference/messages.md."""

from dataclasses import dataclass

import numpy as np

from ...common.antennas import by_node
from ...common.linalg import Matrices, pad_columns
from ...precoding.link import Link
from ...precoding.none import design_none
from ..frame.settings import LinkSettings

# What a frame can amount to, besides a method.
NO_PRECODING, RELAY_ONLY, BETWEEN_DESIGNS, OWN = "none", "relay-only", "changing", "own"


@dataclass(frozen=True)
class FeedbackState:
    """What the relay reports beside the channels. Pairs are (source 1, source 2)."""

    g_frame: int  # in which the newer G was measured
    # What the sources will send with in the frame that the design is for, if the relay says:
    sources: tuple[Matrices, ...] | None = None  # each (K, N, most streams)
    streams: tuple[int, ...] = ()
    numbers: tuple[int, ...] = (0, 0)  # of the plans that these are from; 0 for none
    counted: int = 0  # the frames that those plans' method has had with them
    announcing: bool = False  # new precoders would have to wait
    room: tuple[int, ...] = ()  # the bytes that a downlink carries to each source
    missed_designs: int = 0  # frames that could not wait for their design
    adaptive: tuple[bool | None, ...] = (None, None)  # this and the next: see `Quality`
    received_db: tuple[float | None, ...] = (None, None)
    # For H_1, H_2, G_1 and G_2: with the channel on which the design will act; and whether it is a
    # predictor's, rather than the latest estimate.
    correlation: tuple[float, ...] = (1.0,) * 4
    predicted: tuple[bool, ...] = (False,) * 4


@dataclass(frozen=True)
class Csi:
    frame: int
    channels: tuple[Matrices, ...]  # H_1 and H_2 (K, M, N), then G_1 and G_2 (K, N, M)
    noise: tuple[float, ...]  # at source 1, source 2 and the relay
    state: FeedbackState


@dataclass(frozen=True)
class SourcePlan:
    """New precoders for both sources."""

    first_frame: int  # the earliest uplink for them
    precoders: tuple[Matrices, ...]  # each (K, N, d); an unused stream is a zero column
    streams: tuple[int, ...] | None = None  # by default, up to the last column that is not zero
    number: int = 0  # from 1, if it is to be told apart; the same number is the same plan
    rotation_free: bool = False
    advice: tuple[str, ...] = ()  # the MCS that each source should begin with
    turn_frames: int | None = None  # only so many frames with them count as their method's


@dataclass(frozen=True)
class Plan:
    frame: int  # the first uplink that `relay` is for
    relay: Matrices  # (K, M, M)
    sources: SourcePlan
    method: str = OWN  # what `relay` and the precoders in force amount to

    def __repr__(self) -> str:
        first = self.sources.first_frame
        return f"<Plan: A_r from frame {self.frame}, source precoders from frame {first}>"


def any_link(settings: LinkSettings) -> Link:
    n1, n2, m = by_node(settings.antennas)
    h1, h2 = np.eye(m, n1)[None], np.eye(m, n2)[None]  # a batch, as in a run
    return Link(h1, h2, power=settings.power)


def plain_precoders(settings: LinkSettings) -> tuple[Matrices, ...]:
    """What the sources use until the relay tells them better: no precoding."""
    plain = design_none(any_link(settings), settings.streams)
    return tuple(
        np.tile(pad_columns(precoder, settings.most_streams), (settings.subcarriers, 1, 1))
        for precoder in (plain.a1, plain.a2)
    )


def plain_relay(settings: LinkSettings) -> Matrices:
    return np.tile(np.eye(settings.antennas[1], dtype=complex), (settings.subcarriers, 1, 1))
