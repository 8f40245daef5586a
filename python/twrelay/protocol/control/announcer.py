"""What the relay has told the sources, and which of it they are using."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.linalg import Matrices, gram, squared_norm
from ..phy.ofdm.settings import OfdmSettings
from ..wire.fragments import fragment_count
from ..wire.v1.precoder_quantiser import (
    Form,
    announcement_bytes,
    announcement_size,
    decode_announcement,
    encode_precoder,
)
from .planner import FeedbackState, plain_precoders

_WORTH_ANNOUNCING = 3e-3  # the squared change in A Aᴴ, over its squared size
_NUMBERS = 255  # announcements count from 1; 0 is a source that has had none


@dataclass(frozen=True)
class Order:
    """What the relay wants of one source."""

    precoder: Matrices  # on the coarse grid, unless `form` is LONG
    form: Form
    advice: int  # the index of an MCS
    label: str  # of the method that the precoder is from
    relay: Matrices | None  # for a method that cannot fit A_r to given sources

    @property
    def kind(self) -> tuple[object, ...]:
        return self.precoder.shape, self.form, self.label


@dataclass
class Announced:
    number: int
    first_frame: int
    sources: tuple[Matrices, ...]  # as the sources will decode them, with a column for every port
    streams: tuple[int, ...]
    turn: int | None  # which of the alternating methods; None before the first announcement
    orders: Sequence[Order] = ()  # the latest that found `sources` still right
    csi_frame: int | None = None  # of the CSI behind `orders`


class Announcer:
    def __init__(self, settings: OfdmSettings) -> None:
        self._settings = settings
        self._plain = Announced(0, -1, plain_precoders(settings), settings.streams, None)
        self._announced = [self._plain]  # the latest last
        self._sent: Sequence[Order] = ()
        self._missed = False
        self._shown = [0, 0]  # the number in each source's last header
        self.in_use = [self._plain, self._plain]
        self.codes: tuple[bytes, ...] = ()

    @property
    def latest(self) -> Announced:
        return self._announced[-1]

    def follow(self, frame: int, first: int, received: tuple[int | None, ...]) -> None:
        """Works out what each source will use in frame `first`, from what it used in `frame`."""
        latest = self.latest
        recent = self._announced[-self._settings.delay - self._settings.lead - 8 :]
        due = [each for each in recent if frame < each.first_frame <= first]
        for source, number in enumerate(received):
            self._shown[source] = self._shown[source] if number is None else number
            if due:
                self.in_use[source] = due[-1]
            elif number is not None and number != self.in_use[source].number:
                known = (each for each in self._announced if each.number == number)
                self.in_use[source] = next(known, self._plain)
        wrong = any(number not in (None, latest.number) for number in received)
        self._missed = wrong and latest.first_frame <= frame

    def offer(
        self, frame: int, orders: Sequence[Order], turn: int, feedback_state: FeedbackState
    ) -> tuple[int, int]:
        """Announces the orders if they are news.

        Returns the frame from which they would hold, and how many frames they now take to send.
        """
        settings = self._settings
        sizes = (announcement_size(order.precoder.shape, order.form) for order in orders)
        frames = max(map(fragment_count, sizes, feedback_state.room))
        first = frame + settings.latency + settings.delay + frames - 1 + settings.lead
        news = self._missed or turn != self.latest.turn or any(map(_moved, orders, self._sent))
        if news:
            self._announce(max(first, self.latest.first_frame), orders, turn)
        self.latest.orders, self.latest.csi_frame = orders, feedback_state.g_frame
        return first, frames if news else 0

    def _announce(self, first_frame: int, orders: Sequence[Order], turn: int) -> None:
        number, self._sent = self.latest.number % _NUMBERS + 1, orders
        # A source may still hold this number from before the relay restarted. If the announcement
        # were then lost, its header would not show that.
        while number in self._shown:
            number = number % _NUMBERS + 1
        self.codes = tuple(
            announcement_bytes(number, first_frame, o.advice, encode_precoder(o.precoder, o.form))
            for o in orders
        )
        decoded = (decode_announcement(c, self._settings, i) for i, c in enumerate(self.codes))
        sources = tuple(
            each.precoder if each else plain
            for each, plain in zip(decoded, self._plain.sources, strict=True)
        )
        streams = tuple(order.precoder.shape[-1] for order in orders)
        announced = Announced(number, first_frame, sources, streams, turn)
        self._announced = [*self._announced[1 - _NUMBERS // 2 :], announced]


def _moved(order: Order, sent: Order) -> bool:
    if order.kind != sent.kind:
        return True
    before = gram(sent.precoder)
    change, size = (np.sum(squared_norm(each)) for each in (gram(order.precoder) - before, before))
    return bool(change > _WORTH_ANNOUNCING * size)
