"""The relay's side of new source precoders: what it has told the sources, and what they use."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...common.linalg import Matrices, pad_columns, squared_norm
from ..coding.mcs import named
from ..frame.records import Announcement
from ..frame.settings import MAX_DELAY, LinkSettings
from ..frame.stores import Schedule
from .plan import SourcePlan, plain_precoders

_REMEMBERED = 127  # announcements, beyond those on their way
_POWER_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Offer:
    plan: SourcePlan
    streams: tuple[int, ...]
    csi_frame: int  # of the CSI behind it


@dataclass
class Announced:
    number: int
    first_frame: int
    sources: tuple[Matrices, ...]  # as the sources will decode them
    streams: tuple[int, ...]
    offer: Offer | None = None  # the latest that found `sources` still right


class Announcer:
    """Finishes the announcement in progress, and then takes the newest offer that is news."""

    def __init__(self, settings: LinkSettings) -> None:
        self._settings, self._code = settings, settings.precoder_code
        self._plain = Announced(0, -1, plain_precoders(settings), settings.streams)
        kept = min(self._code.numbers // 2, settings.round_trip + _REMEMBERED)
        self._announced = deque([self._plain], kept)  # the latest last
        self._offers: Schedule[Offer | None] = Schedule(None, MAX_DELAY)
        self._offered = 0  # the number of the last plan
        self._sent: Offer | None = None
        self._missed = False
        self._shown = [0, 0]  # the number in each source's last header
        self.free_from = 0  # the first frame that can begin another announcement
        self.in_use = [self._plain, self._plain]
        self.messages: tuple[bytes, ...] = ()  # of the latest announcement
        self.count = 0
        self.wants_room = False

    @property
    def latest(self) -> Announced:
        return self._announced[-1]

    def find(self, number: int) -> Announced:
        """What a source with this number in its header has. One from another relay is unknown."""
        known = (each for each in reversed(self._announced) if each.number == number)
        return next(known, self._plain)

    def follow(self, frame: int, numbers: tuple[int | None, ...]) -> None:
        """From what each source used in `frame`, works out `in_use` for that frame's design."""
        first = frame + self._settings.latency
        due = next((each for each in reversed(self._announced) if each.first_frame <= first), None)
        for source, number in enumerate(numbers):
            self._shown[source] = self._shown[source] if number is None else number
            if due and due.first_frame > frame:
                self.in_use[source] = due
            elif number is not None and number != self.in_use[source].number:
                self.in_use[source] = self.find(number)
        wrong = any(number not in (None, self.latest.number) for number in numbers)
        self._missed = wrong and self.latest.first_frame <= frame

    def offer(self, plan: SourcePlan, csi_frame: int) -> None:
        """Raises ValueError for precoders that the link cannot have."""
        if plan.number and plan.number == self._offered:
            return
        self._offered = plan.number
        streams = tuple(self._streams_of(plan, source) for source in range(2))
        most = self._settings.most_streams
        padded = tuple(
            pad_columns(a[..., :d], most) for a, d in zip(plan.precoders, streams, strict=True)
        )
        offer = Offer(replace(plan, precoders=padded), streams, csi_frame)
        self._offers.add(plan.first_frame - self._settings.round_trip, offer)

    def _streams_of(self, plan: SourcePlan, source: int) -> int:
        name, precoder = f"a{source + 1}", plan.precoders[source]
        most = self._settings.streams[source]
        share = squared_norm(precoder).max() / self._settings.power[source]
        if not share <= 1 + _POWER_TOLERANCE:
            raise ValueError(f"{name} sends {share:.4g} times its power limit")
        if plan.streams:
            streams = plan.streams[source]
        else:
            streams = max([min(most, 1), *(np.flatnonzero(precoder.any(axis=(0, 1))) + 1).tolist()])
        if not min(most, 1) <= streams <= min(most, precoder.shape[-1]):
            raise ValueError(f"{name} has {streams} streams, but the link has {most}")
        return streams

    def advance(self, frame: int, room: tuple[int, ...], has_room: bool = True) -> None:
        """Sets `messages` for the downlink that forwards this uplink."""
        offer, busy = self._offers.at(frame), frame < self.free_from
        self.free_from += busy and not has_room
        self.wants_room = busy or bool(offer and offer.plan.turn_frames)
        if offer is None or busy:
            return
        if self._missed or (offer is not self.latest.offer and self._is_news(offer)):
            self.wants_room = True
            if not has_room:
                return
            self._announce(frame, offer, room)
        self.latest.offer = offer

    def _is_news(self, offer: Offer) -> bool:
        sent, plan = self._sent, offer.plan
        if not sent or plan.turn_frames or sent.plan.turn_frames:  # a turn has a clear start
            return True
        if (offer.streams, plan.rotation_free) != (sent.streams, sent.plan.rotation_free):
            return True
        at = self._code.grid if plan.rotation_free else slice(None)
        pairs = zip(plan.precoders, sent.plan.precoders, strict=True)
        return any(self._code.differ(new[at], old[at]) for new, old in pairs)

    def _announce(self, frame: int, offer: Offer, room: tuple[int, ...]) -> None:
        plan, code = offer.plan, self._code
        self.free_from = frame + code.frames(offer.streams, plan.rotation_free, room)
        first_frame = self.free_from - 1 + self._settings.round_trip
        number = self.latest.number % code.numbers + 1
        # A source may still hold this number from before the relay restarted. If the announcement
        # were then lost, its header would not show that.
        while number in self._shown:
            number = number % code.numbers + 1
        advice = [self._mcs_index(name) for name in plan.advice] or [None, None]
        self.messages = tuple(
            code.encode(
                Announcement(first_frame, precoder, number, streams, mcs), plan.rotation_free
            )
            for precoder, streams, mcs in zip(plan.precoders, offer.streams, advice, strict=True)
        )
        decoded = (code.decode(message, source) for source, message in enumerate(self.messages))
        sources = tuple(
            each.precoder if each else plain
            for each, plain in zip(decoded, self._plain.sources, strict=True)
        )
        self._announced.append(Announced(number, first_frame, sources, offer.streams))
        self._sent, self._missed, self.count = offer, False, self.count + 1

    def _mcs_index(self, name: str) -> int | None:
        table = self._settings.mcs_table
        return table.index(named(name, table)) if table else None
