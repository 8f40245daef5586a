"""A design, and what any three precoders achieve on a link."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bindings import _design
from ..common.antennas import antennas_of, as_symbols
from ..common.checks import over_batch
from ..common.linalg import (
    Matrices,
    Reals,
    diagonal,
    error_covariance,
    gram,
    mmse_weights,
    squared_norm,
    zf_weights,
)
from .link import Link, as_relay_matrix, as_source_precoder, pick

RECEIVERS = {"mmse": mmse_weights, "zf": zf_weights}


class _OnLink:
    """Keeps a design's link out of its fields, which are all arrays."""

    __slots__ = ("_link",)

    def __setstate__(self, state: Any) -> None:
        fields, slots = state if isinstance(state, tuple) else (state, {})
        for name, value in (fields | slots).items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, eq=False, repr=False)
class Design(_OnLink):
    """Precoders, their decoders and their errors. Leading axes are the link's batch.

    Source i receives y = E s_own + F s_partner + noise of covariance C.
    """

    a1: Matrices  # (…, N, d1): source 1's precoder
    a2: Matrices  # (…, N, d2): source 2's precoder
    ar: Matrices  # (…, M, M): the relay's matrix
    w1: Matrices  # (…, d2, N): the decoder at source 1, for source 2's streams
    w2: Matrices  # (…, d1, N): the decoder at source 2
    mse1: Reals  # (…, d2): the MSE at each output of w1
    mse2: Reals  # (…, d1): the MSE at each output of w2
    total_mse: Reals  # (…): the sum of mse1 and mse2 over all streams

    @property
    def streams(self) -> tuple[int, int]:
        """(d1, d2): how many streams each source sends."""
        return self.a1.shape[-1], self.a2.shape[-1]

    @property
    def echo1(self) -> Matrices:
        """E at source 1: G_1 A_r H_1 A_1, (…, N, d1)."""
        link = self._known_link()
        return link.g1 @ self.ar @ link.h1 @ self.a1

    @property
    def echo2(self) -> Matrices:
        """E at source 2, (…, N, d2)."""
        link = self._known_link()
        return link.g2 @ self.ar @ link.h2 @ self.a2

    @property
    def channel1(self) -> Matrices:
        """F at source 1: G_1 A_r H_2 A_2, (…, N, d2)."""
        return partner_channel(self._known_link(), 1, self.a2, self.ar)[0]

    @property
    def channel2(self) -> Matrices:
        """F at source 2, (…, N, d1)."""
        return partner_channel(self._known_link(), 2, self.a1, self.ar)[0]

    @property
    def noise_cov1(self) -> Matrices:
        """C at source 1: σ_r² G_1 A_r A_rᴴ G_1ᴴ + σ_1² I, (…, N, N)."""
        return partner_channel(self._known_link(), 1, self.a2, self.ar)[1]

    @property
    def noise_cov2(self) -> Matrices:
        """C at source 2, (…, N, N)."""
        return partner_channel(self._known_link(), 2, self.a1, self.ar)[1]

    @property
    def rate1(self) -> Reals:
        """The rate to source 1, in bits for each use of the channel, both slots counted; (…)."""
        return rate(error_covariance(self.w1, self.channel1, self.noise_cov1))

    @property
    def rate2(self) -> Reals:
        """The rate to source 2."""
        return rate(error_covariance(self.w2, self.channel2, self.noise_cov2))

    @property
    def sum_rate(self) -> Reals:
        """`rate1` + `rate2`."""
        return self.rate1 + self.rate2

    def _known_link(self) -> Link:
        if (link := getattr(self, "_link", None)) is None:
            raise AttributeError("E, F, C and rates need the design's link: give it to save_design")
        return link

    def __repr__(self) -> str:
        mean = f"{np.mean(self.total_mse):.4g}" if np.size(self.total_mse) else "-"
        batch = np.shape(self.total_mse)
        antennas = antennas_of(self.a1.shape[-2], self.ar.shape[-1], self.a2.shape[-2])
        return (
            f"<Design: {as_symbols(antennas)}, streams {self.streams}, "
            f"batch {batch}, {'mean ' if batch else ''}Total-MSE {mean}>"
        )

    def __getitem__(self, index: Any) -> "Design":
        """The designs that a NumPy index picks from the batch."""
        batch_axes = np.ndim(self.total_mse)
        part = type(self)(*(pick(a, index, a.ndim - batch_axes) for a in vars(self).values()))
        link = getattr(self, "_link", None)
        return part if link is None else on_link(part, link[index])


class WithOwnDecoders(Design):
    """From a user's method, whose decoders are not the MMSE ones."""


def on_link(design: Design, link: Link) -> Design:
    """The same design, which from now on knows its link."""
    object.__setattr__(design, "_link", link)
    return design


def rate(error: Matrices) -> Reals:
    """−½ log₂ det of error covariances (…, d, d): what Gaussian symbols carry in two slots.

    For the MMSE decoder that is the mutual information. For another it is a rate that can be
    reached, and 0 where the formula is negative. Without a stream it is 0.
    """
    errors = np.linalg.eigvalsh(error)
    # Beside the huge error of a stream that ZF has to force, the others are lost in rounding.
    errors = np.maximum(errors, 1e-15 * errors[..., -1:] + 1e-300)
    return np.maximum(-np.log2(errors).sum(axis=-1), 0) / 2


def evaluate(link: Link, a1: ArrayLike, a2: ArrayLike, ar: ArrayLike) -> Design:
    """The `Design` of given precoders, with the MMSE decoders for this link.

    `a1` and `a2` are (…, N_i, d_i) and `ar` is (…, M, M); they are broadcast to the link's batch.
    They are taken as they are, whether or not they keep the power limits.
    """
    if not isinstance(link, Link):
        raise ValueError(f"link must be a Link, not {type(link).__name__}")
    a1, a2 = as_source_precoder("a1", a1, link, 1), as_source_precoder("a2", a2, link, 2)
    ar = as_relay_matrix("ar", ar, link)
    w1, error1 = receive(link, 1, a2, ar)
    w2, error2 = receive(link, 2, a1, ar)
    mse1, mse2 = diagonal(error1).copy(), diagonal(error2).copy()
    total_mse = mse1.sum(axis=-1) + mse2.sum(axis=-1)
    return on_link(Design(a1, a2, ar, w1, w2, mse1, mse2, total_mse), link)


def at_full_relay_power(link: Link, a1: Matrices, a2: Matrices, ar: Matrices) -> Design:
    """`evaluate`, with `ar` scaled to the relay's limit unless it is zero. For our own results."""
    a1, a2, ar = (
        over_batch("a design", np.ascontiguousarray(each, np.complex128), link.batch_shape)
        for each in (a1, a2, ar)
    )
    if link.relay_antennas > _design.MAX_FIXED_RELAY_ANTENNAS:
        sent = relay_power(link, a1, a2, ar) / link.power[..., 2]
        return evaluate(link, a1, a2, ar / np.sqrt(np.where(sent > 0, sent, 1))[..., None, None])
    h, g, streams = (link.h1, link.h2), (link.g1, link.g2), (a1.shape[-1], a2.shape[-1])
    _, _, ar, w1, w2, mse1, mse2, total_mse, _ = _design.solve(
        h, g, link.power, link.noise, streams, (a1, a2), ar, sources_fixed=True, relay_fixed=True
    )
    return Design(a1, a2, ar, w1, w2, mse1, mse2, total_mse[()])


def with_receiver(link: Link, design: Design, receiver: str) -> Design:
    """The same precoders with that receiver's decoders and errors."""
    w1, error1 = receive(link, 1, design.a2, design.ar, receiver)
    w2, error2 = receive(link, 2, design.a1, design.ar, receiver)
    mse1, mse2 = diagonal(error1).copy(), diagonal(error2).copy()
    total_mse = mse1.sum(axis=-1) + mse2.sum(axis=-1)
    return replace(design, w1=w1, w2=w2, mse1=mse1, mse2=mse2, total_mse=total_mse)


def with_own_decoders(link: Link, design: Design, w1: Matrices, w2: Matrices) -> Design:
    """The same precoders with these decoders, and the errors that they leave."""
    mse1, mse2 = (
        diagonal(error_covariance(w, *partner_channel(link, source, partner, design.ar))).copy()
        for source, w, partner in ((1, w1, design.a2), (2, w2, design.a1))
    )
    total_mse = mse1.sum(axis=-1) + mse2.sum(axis=-1)
    return WithOwnDecoders(design.a1, design.a2, design.ar, w1, w2, mse1, mse2, total_mse)


def partner_channel(
    link: Link, source: int, partner: Matrices, ar: Matrices
) -> tuple[Matrices, Matrices]:
    """F = T H_ī A_ī and C = σ_r² T Tᴴ + σ_i² I at source i, 1 or 2, with T = G_i A_r."""
    g, h = (link.g1, link.h2) if source == 1 else (link.g2, link.h1)
    noise = link.noise[..., None, None]
    through = g @ ar
    noise_cov = noise[..., 2, :, :] * gram(through)
    noise_cov += noise[..., source - 1, :, :] * np.eye(g.shape[-2])
    return through @ h @ partner, noise_cov


def receive(
    link: Link, source: int, partner: Matrices, ar: Matrices, receiver: str = "mmse"
) -> tuple[Matrices, Matrices]:
    """The decoder and its error covariance at source 1 or 2, given its partner's precoder."""
    channel, noise_cov = partner_channel(link, source, partner, ar)
    w = RECEIVERS[receiver](channel, noise_cov)
    return w, error_covariance(w, channel, noise_cov)


def relay_power(link: Link, a1: Matrices, a2: Matrices, ar: Matrices) -> Reals:
    """‖A_r H_1 A_1‖² + ‖A_r H_2 A_2‖² + σ_r² ‖A_r‖², of shape (…)."""
    signals = squared_norm(ar @ (link.h1 @ a1)) + squared_norm(ar @ (link.h2 @ a2))
    return signals + link.noise[..., 2] * squared_norm(ar)
