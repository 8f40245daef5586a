"""A design, and what any three precoders achieve on a link."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bindings import _design
from ..common.linalg import (
    Matrices,
    Reals,
    adjoint,
    diagonal,
    gram,
    mmse_weights,
    squared_norm,
    zf_weights,
)
from .link import Link, as_relay_matrix, as_source_precoder, pick

RECEIVERS = {"mmse": mmse_weights, "zf": zf_weights}


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """Precoders, their decoders and their errors. Leading axes are the link's batch."""

    a1: Matrices  # (…, N, d1)
    a2: Matrices  # (…, N, d2)
    ar: Matrices  # (…, M, M)
    w1: Matrices  # (…, d2, N): the decoder at source 1, for source 2's streams
    w2: Matrices  # (…, d1, N)
    mse1: Reals  # (…, d2): the MSE at each output of w1
    mse2: Reals  # (…, d1)
    total_mse: Reals  # (…)

    @property
    def streams(self) -> tuple[int, int]:
        return self.a1.shape[-1], self.a2.shape[-1]

    def __repr__(self) -> str:
        mean = f"{np.mean(self.total_mse):.4g}" if np.size(self.total_mse) else "-"
        batch = np.shape(self.total_mse)
        return (
            f"<Design: N={self.a1.shape[-2]}, M={self.ar.shape[-1]}, streams {self.streams}, "
            f"batch {batch}, {'mean ' if batch else ''}Total-MSE {mean}>"
        )

    def __getitem__(self, index: Any) -> "Design":
        """The designs that a NumPy index picks from the batch."""
        batch_axes = np.ndim(self.total_mse)
        return type(self)(*(pick(a, index, a.ndim - batch_axes) for a in vars(self).values()))


def evaluate(link: Link, a1: ArrayLike, a2: ArrayLike, ar: ArrayLike) -> Design:
    """The MMSE decoders and errors of any precoders, whether or not they keep the power limits."""
    a1, a2 = as_source_precoder("a1", a1, link), as_source_precoder("a2", a2, link)
    ar = as_relay_matrix("ar", ar, link)
    w1, error1 = receive(link, 1, a2, ar)
    w2, error2 = receive(link, 2, a1, ar)
    mse1, mse2 = diagonal(error1).copy(), diagonal(error2).copy()
    return Design(a1, a2, ar, w1, w2, mse1, mse2, mse1.sum(axis=-1) + mse2.sum(axis=-1))


def at_full_relay_power(link: Link, a1: Matrices, a2: Matrices, ar: Matrices) -> Design:
    """`evaluate`, with `ar` scaled to the relay's limit unless it is zero."""
    a1, a2 = as_source_precoder("a1", a1, link), as_source_precoder("a2", a2, link)
    ar = as_relay_matrix("ar", ar, link)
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


def receive(
    link: Link, source: int, partner: Matrices, ar: Matrices, receiver: str = "mmse"
) -> tuple[Matrices, Matrices]:
    """The decoder W and error covariance E at source 1 or 2, given its partner's precoder.

    With T = G_i A_r, F = T H_ī A_ī and C = σ_r² T Tᴴ + σ_i² I, E = (I − W F)(I − W F)ᴴ + W C Wᴴ.
    Unlike I − W F, this form keeps its precision at high SNR.
    """
    g, h = (link.g1, link.h2) if source == 1 else (link.g2, link.h1)
    noise = link.noise[..., None, None]
    through = g @ ar
    channel = through @ h @ partner
    noise_cov = noise[..., 2, :, :] * gram(through)
    noise_cov += noise[..., source - 1, :, :] * np.eye(link.source_antennas)
    w = RECEIVERS[receiver](channel, noise_cov)
    missed = np.eye(partner.shape[-1], dtype=np.complex128) - w @ channel
    return w, gram(missed) + w @ noise_cov @ adjoint(w)


def relay_power(link: Link, a1: Matrices, a2: Matrices, ar: Matrices) -> Reals:
    """‖A_r H_1 A_1‖² + ‖A_r H_2 A_2‖² + σ_r² ‖A_r‖², of shape (…)."""
    signals = squared_norm(ar @ link.h1 @ a1) + squared_norm(ar @ link.h2 @ a2)
    return signals + link.noise[..., 2] * squared_norm(ar)
