"""One method's designs for the sources that send in one slot: both, or one way only one."""

from typing import Any

import numpy as np

from ...common.linalg import Matrices
from ...precoding.link import Link
from ...precoding.methods import design
from ...precoding.result import Design
from ..frame.records import METHOD_LABELS
from ..phy.ofdm.settings import OfdmSettings
from ..transport.loss_model import loss_model
from ..wire.v1.precoder_quantiser import Form, coarse_grid
from .announcer import Announced, Order
from .fallback import FallbackPolicy, Use
from .planner import FeedbackState
from .stream_choice import Pair, StreamChoice

_FRAMES_BETWEEN_STREAM_CHOICES = 25


def form_of(method: Any, options: dict[str, Any]) -> Form:
    """The short forms do where A Aᴴ on the coarse grid says all that matters."""
    if options.get("balance") or method not in ("direct", "none"):
        return Form.LONG
    return Form.BALANCED if method == "direct" else Form.ROOT


class Designer:
    """`alone` is false while methods alternate: each then stays pure, and none falls back."""

    def __init__(
        self, settings: OfdmSettings, method: Any, options: dict[str, Any], most: Pair, alone: bool
    ) -> None:
        self._method, self._options, self._most, self._alone = method, options, most, alone
        self._label = method if method in METHOD_LABELS else "own"
        self._grid = coarse_grid(settings.subcarriers, settings.prefix)
        self._identity = np.tile(np.eye(settings.antennas[1]) + 0j, (settings.subcarriers, 1, 1))
        self._round_trip = settings.round_trip
        self._hindsight = FallbackPolicy(settings.delay, 3 * self._round_trip + 64)
        self._choice = StreamChoice(most, 2 * self._round_trip, loss_model(settings.wire.mcs_table))
        self._adaptive = [False, False]
        self._next_choice = self._measured_from = 0
        self._joint: Design | None = None
        self._judged: Design | None = None
        self._relay: Design | None = None

    @property
    def use(self) -> Use:
        return self._hindsight.use

    def observe(self, frame: int, coarse: Link, feedback_state: FeedbackState) -> bool:
        """True if the sources' precoders have to be designed again at once."""
        before = self.use is Use.ALL, *self._adaptive
        for source, adaptive in enumerate(feedback_state.adaptive):
            self._adaptive[source] = self._adaptive[source] if adaptive is None else adaptive
        if self._alone and self._method != "none":
            self._hindsight.observe(frame, coarse, feedback_state.g_frame, self._method == "direct")
        if self._alone and frame >= self._measured_from:
            self._choice.correct(feedback_state.received_db)
        if changed := before != (self.use is Use.ALL, *self._adaptive):
            self._next_choice = frame
            self._unsettle(frame)
        return changed

    def orders(self, frame: int, link: Link, coarse: Link) -> list[Order]:
        method, options, precoded = self._method, self._options, self.use is Use.ALL
        if method in ("direct", "none") and frame >= self._next_choice:
            before = self._choice.streams
            self._choice.choose(coarse, method if precoded else "none", tuple(self._adaptive))
            self._next_choice = frame + _FRAMES_BETWEEN_STREAM_CHOICES
            if self._choice.streams != before:
                self._joint = None
                self._unsettle(frame)
        streams, form, label = self._choice.streams, form_of(method, options), self._label
        warm = {"start": self._joint} if method == "direct" else {}
        joint = design(link if form is Form.LONG else coarse, method, streams, **(options | warm))
        self._joint, self._judged = joint, joint[self._grid] if form is Form.LONG else joint
        if not precoded:
            joint, form, label = design(coarse, "none", streams), Form.ROOT, "none"
        advice = self._choice.advise(joint, balanced=form is Form.BALANCED)
        relay = joint.ar if form is Form.LONG else None
        return [Order(a, form, advice[i], label, relay) for i, a in enumerate((joint.a1, joint.a2))]

    def would_hold_from(self, first_frame: int) -> None:
        assert self._judged
        self._hindsight.designed(first_frame, self._judged)

    def relay(self, link: Link, held: list[Announced]) -> tuple[Matrices, str]:
        """A_r for what each source holds, and the label of what the three then amount to."""
        senders = [source for source in range(2) if self._most[source]]
        labels = {held[i].orders[i].label if held[i].orders else "none" for i in senders}
        label = labels.pop() if len(labels) == 1 else "changing"
        if self.use is not Use.NOTHING and self._method == "direct":
            a1, a2 = (
                held[i].sources[i][..., : held[i].streams[i] * (i in senders)] for i in (0, 1)
            )
            self._relay = design(link, sources=(a1, a2), start=self._relay)
            return self._relay.ar, "relay-only" if label == "none" else label
        orders = held[senders[0]].orders
        relay = orders[senders[0]].relay if orders and self.use is not Use.NOTHING else None
        if relay is None:
            return self._identity, label if label == "none" else "changing"
        return relay, label

    def _unsettle(self, frame: int) -> None:
        """What the sources measure is of the old precoders until the new have gone round."""
        self._measured_from = frame + 3 * self._round_trip + 4
