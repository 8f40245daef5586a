"""A point of a flat sweep: one design under one set of conditions, on chunks of channels."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...channels.sets import Channels
from ...common.antennas import Antennas
from ...common.linalg import Reals, diagonal
from ...precoding.bound import cut_set_bound
from ...precoding.link import Link
from ...precoding.methods import design, method_options
from ...precoding.result import (
    Design,
    rate,
)
from ..engine.shipping import Shipped
from ..engine.tally import Moments, Tally
from .conditions import MODULATIONS, Conditions
from .curves import Curve
from .draws import chunk_channels, draw_links, draw_traffic
from .rows import Row, figures_of
from .simulate import Transmission, on_true_link

_WITH_INTERVALS = ("total_mse", "ber", "sum_rate", "outage")
_BY_DIRECTION = (
    f"{name}{i}" for name in ("mse", "ber", "rate", "cut_set", "outage") for i in (1, 2)
)
_MEANS = ("predicted_mse", "cut_set", *_BY_DIRECTION)
_PER_CHANNEL = ("total_mse", "ber", "sum_rate", "rate1", "rate2", "cut_set")


@dataclass(frozen=True)
class FlatPoint:
    """It is its own task: `task` gives it a chunk, and only that chunk of a file."""

    curve: Curve  # for its label and settings; its method is `method`
    method: Shipped
    antennas: Antennas
    conditions: Conditions
    file: Channels | None = None  # (link, rx, tx)
    file_digest: str | None = None
    chunk: int | None = None
    is_flowgraph = False

    @property
    def functions(self) -> list[Shipped]:
        return [self.method]

    @property
    def chunks(self) -> int:
        return math.ceil(self.conditions.channels / chunk_channels(self.conditions))

    @property
    def _span(self) -> range:
        size = chunk_channels(self.conditions)
        return range(self.conditions.channels)[(self.chunk or 0) * size :][:size]

    def identity(self) -> dict[str, Any]:
        curve = vars(self.curve) | {"method": self.method.name, "antennas": self.antennas}
        del curve["label"]
        of_file = {"channel_file_digest": self.file_digest} if self.file else {}
        return {"phy": "flat"} | curve | self.conditions.changed() | of_file

    def task(self, chunk: int) -> "FlatPoint":
        span = replace(self, chunk=chunk)._span
        return replace(self, chunk=chunk, file=self.file and self.file[span.start : span.stop])

    def links(self) -> tuple[Link, Link]:
        """The chunk's true links, and the same as the designer knows them."""
        return draw_links(
            self.conditions, self.antennas, self.chunk or 0, len(self._span), self.file
        )

    def design(self, link: Link) -> Design:
        curve, method, options = self.curve, self.method.here(), dict(self.curve.options)
        if "seed" in method_options(method):
            options.setdefault("seed", self.conditions.seed)
        return design(
            link, method, curve.streams, curve.balance, receiver=curve.receiver, **options
        )

    def transmission(self, true: Link, known: Link) -> Transmission:
        planned = self.design(known)
        if known is true:
            return Transmission(true, planned, planned)
        return on_true_link(
            true, known, planned, self.curve.receiver, self.conditions.stale_receivers
        )

    def run(self) -> Tally:
        given, sent = self.conditions, self.transmission(*self.links())
        links = len(sent.link.h1)
        squared, wrong = sum(
            map(sent.errors, draw_traffic(given, self.antennas, self.chunk or 0, links)),
            np.zeros((2, 2, links)),
        )
        if not (squared < 1e150).all():  # its square has to fit too
            raise ValueError("the simulated error overflows double precision")
        bits = (
            MODULATIONS[given.modulation]
            * given.symbols
            * np.array(sent.sent.streams[::-1])[:, None]
        )
        values = self._by_channel(sent, squared / given.symbols, wrong, bits)
        return Tally(
            {name: Moments.of(each) for name, each in values.items()},
            {"bit_errors": int(wrong.sum()), "bits": int(bits.sum()) * links},
            {name: values[name].tolist() for name in _PER_CHANNEL if given.per_channel},
        )

    def _by_channel(
        self, sent: Transmission, mse: Reals, wrong: Reals, bits: Any
    ) -> dict[str, Reals]:
        """Each figure's mean over a channel's subcarriers. Pairs are by the receiving source."""

        def mean(values: Any) -> Reals:
            return np.reshape(values, (2, -1, self.conditions.width)).mean(axis=-1)

        errors = sent.error_covariances()
        rates, bounds = mean([rate(each) for each in errors]), mean(cut_set_bound(sent.link))
        mse, wrong, out = mean(mse), mean(wrong), (rates < self.conditions.outage_rate) & (bits > 0)
        pairs = {
            "mse": mse,
            "ber": wrong / np.maximum(bits, 1),
            "rate": rates,
            "cut_set": bounds,
            "outage": 1.0 * out,
        }
        return {
            "total_mse": mse.sum(axis=0),
            "predicted_mse": mean([diagonal(each).sum(axis=-1) for each in errors]).sum(axis=0),
            "ber": wrong.sum(axis=0) / bits.sum(),
            "sum_rate": rates.sum(axis=0),
            "cut_set": bounds.sum(axis=0),
            "outage": 1.0 * out.any(axis=0),
            **{f"{name}{i + 1}": pair[i] for name, pair in pairs.items() for i in range(2)},
        }

    def row(self, tally: Tally) -> Row:
        row = {"channels": tally.moments["total_mse"].count}
        figures = figures_of(tally.moments, _WITH_INTERVALS, _MEANS) | tally.counts
        return row | figures | {"ber": tally.counts["bit_errors"] / tally.counts["bits"]}

    def per_channel(self, tally: Tally) -> dict[str, list[Any]]:
        return tally.kept

    def __str__(self) -> str:
        span = self._span
        part = "" if self.chunk is None else f" on channels {span.start + 1} to {span.stop}"
        return f"{self.curve.label} at {self.conditions.snr:g} dB{part}"
