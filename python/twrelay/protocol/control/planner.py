"""The controller's logic: from each frame's CSI to the matrices of a later frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.linalg import Matrices, pad_columns
from ...precoding.link import Link
from ...precoding.methods import design
from ...precoding.result import Design
from ..frame.settings import LinkSettings
from ..frame.stores import Schedule


@dataclass(frozen=True)
class Plan:
    frame: int  # the first uplink that `relay` is for
    relay: Matrices  # (K, M, M)
    sources_frame: int  # the first uplink that the sources can send with `sources`
    sources: tuple[Matrices, ...]  # each (K, N, ports)
    codes: tuple[bytes, ...] = ()  # over the air, `sources` as announcements
    csi_frame: int | None = None  # of the CSI behind the precoders that the sources have
    method: int = 0  # the index in METHOD_LABELS of what `relay` and those precoders amount to
    precoders: tuple[int, ...] = ()  # over the air, the numbers of those that `relay` is for

    def __repr__(self) -> str:
        return (
            f"<Plan: A_r from frame {self.frame}, source precoders from frame {self.sources_frame}>"
        )


@dataclass(frozen=True)
class FeedbackState:
    """What matters besides the CSI when control travels over the air."""

    g_frame: int  # in which the newer G was measured
    in_use: tuple[int | None, ...]  # the number of each source's precoder, if it was heard
    room: tuple[int, ...]  # the bytes that a downlink carries to each source
    adaptive: tuple[bool | None, ...] = (None, None)  # this and the next: see `Quality`
    received_db: tuple[float | None, ...] = (None, None)


def any_link(settings: LinkSettings) -> Link:
    n, m = settings.antennas
    channel = np.eye(m, n)[None]  # a batch, as in a run
    return Link(channel, channel, power=settings.power)


def plain_precoders(settings: LinkSettings) -> tuple[Matrices, ...]:
    """What the sources use until the relay tells them better: no precoding."""
    plain = design(any_link(settings), "none", settings.streams)
    return tuple(
        np.tile(pad_columns(precoder, settings.most_streams), (settings.subcarriers, 1, 1))
        for precoder in (plain.a1, plain.a2)
    )


class MethodChoice:
    def __init__(self, settings: LinkSettings, method: Any, **options: Any) -> None:
        self._settings = settings
        self._joint: Design | None = None
        self.set_method(method, **options)

    def set_method(self, method: Any, **options: Any) -> None:
        # Trying it now reports a method that does not fit the link to whoever chose it.
        design(any_link(self._settings), method, self._settings.streams, **options)
        self._choice = (method, options)

    @property
    def choice(self) -> tuple[Any, dict[str, Any]]:
        return self._choice


class Planner(MethodChoice):
    """New source precoders take a round trip to arrive; the relay's own matrix need not wait."""

    def __init__(self, settings: LinkSettings, method: Any, **options: Any) -> None:
        super().__init__(settings, method, **options)
        self._round_trip = settings.round_trip
        self._in_force: Schedule[Design | None] = Schedule(None, self._round_trip + 1)

    def reset(self) -> None:
        self._joint = None

    def plan(self, frame: int, link: Link, feedback_state: FeedbackState | None = None) -> Plan:
        settings = self._settings
        method, options = self._choice
        warm = {"start": self._joint} if method == "direct" else {}
        joint = self._joint = design(link, method, settings.streams, **(options | warm))

        first = frame + settings.latency
        self._in_force.add(first + self._round_trip, joint)
        held = self._in_force.at(first) or design(link, "none", settings.streams)
        if method == "direct":
            relay = design(link, method, settings.streams, start=joint, sources=(held.a1, held.a2))
        elif np.array_equal(held.a1, joint.a1) and np.array_equal(held.a2, joint.a2):
            relay = joint
        else:  # the paper's designs have no way to fit A_r to other source precoders
            relay = held
        sources = tuple(pad_columns(a, settings.most_streams) for a in (joint.a1, joint.a2))
        return Plan(first, relay.ar, first + self._round_trip, sources)
