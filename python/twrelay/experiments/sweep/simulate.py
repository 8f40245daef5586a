"""Sends symbols and noise through both slots of a batch of links."""

from dataclasses import dataclass

import numpy as np

from ...common.linalg import Matrices, Reals, error_covariance, gram, squared_norm
from ...precoding.link import Link
from ...precoding.result import (
    Design,
    WithOwnDecoders,
    evaluate,
    on_link,
    partner_channel,
    relay_power,
    with_receiver,
)
from .draws import Traffic

_ONES = np.array([label.bit_count() for label in range(256)], np.uint8)


@dataclass(frozen=True)
class Transmission:
    """`sent` has the precoders on the true `link`, and `believed` the receivers' W, E and F."""

    link: Link
    sent: Design
    believed: Design

    def _receivers(self) -> list[tuple[Matrices, Matrices, Matrices]]:
        known = self.believed
        return [(known.w1, known.echo1, known.channel1), (known.w2, known.echo2, known.channel2)]

    def error_covariances(self) -> list[Matrices]:
        """At source 1 and source 2. What is left of the echo counts as noise."""
        sent, errors = self.sent, []
        for source, (w, echo, _) in enumerate(self._receivers(), start=1):
            partner, true_echo = (sent.a2, sent.echo1) if source == 1 else (sent.a1, sent.echo2)
            channel, noise_cov = partner_channel(self.link, source, partner, sent.ar)
            errors.append(error_covariance(w, channel, noise_cov + gram(true_echo - echo)))
        return errors

    def errors(self, traffic: Traffic) -> Reals:
        """The squared error and the bit errors over all symbols: (2, receiving source, link)."""
        link, sent = self.link, self.sent
        symbols = [s[:, :d] for s, d in zip(traffic.symbols, sent.streams, strict=True)]
        *at_sources, at_relay = (
            np.sqrt(link.noise[:, node, None, None]) * each
            for node, each in enumerate(traffic.noise)
        )
        uplink = link.h1 @ sent.a1 @ symbols[0] + link.h2 @ sent.a2 @ symbols[1] + at_relay

        squared, wrong = totals = np.zeros((2, 2, len(uplink)))
        for i, (w, echo, channel) in enumerate(self._receivers()):
            received = (link.g2 if i else link.g1) @ sent.ar @ uplink + at_sources[i]
            estimate, wanted = w @ (received - echo @ symbols[i]), symbols[1 - i]
            squared[i] = squared_norm(estimate - wanted)
            gain = abs(np.einsum("ldn,lnd->ld", w, channel)).clip(min=1e-150)
            decided = traffic.points.decide(estimate * (1 / gain[..., None]))
            differing = decided ^ traffic.labels[1 - i, :, : wanted.shape[1]]
            wrong[i] = _ONES.take(differing).sum(axis=(1, 2))
        return totals


def on_true_link(
    true: Link, known: Link, planned: Design, receiver: str, stale: bool
) -> Transmission:
    """For a design that was `planned` on the `known` link.

    The relay measures what it receives, and so sends the power that it planned to. The receivers
    know their true end-to-end channels, unless they are `stale` and keep to the plan.
    """
    if isinstance(planned, WithOwnDecoders) and not stale:
        raise ValueError(
            "it returns decoders of its own, which are for the CSI that it was given: "
            "give --stale-receivers, or return (a1, a2, ar)"
        )
    a1, a2, ar = planned.a1, planned.a2, planned.ar
    meant, real = (relay_power(link, a1, a2, ar) for link in (known, true))
    sent = evaluate(true, a1, a2, ar * np.sqrt(meant / np.where(real > 0, real, 1))[:, None, None])
    return Transmission(
        true, sent, planned if stale else on_link(with_receiver(true, sent, receiver), true)
    )
