"""Algorithm 2: split both slots into parallel sub-channels, then allocate power to them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Matrices, Reals, adjoint, diagonal, gram
from ..link import Link
from ..result import Design, at_full_relay_power
from .power_allocation import SubChannels, allocate_jointly, allocate_uniformly, stream_bounds

_LEAST_SINGULAR = 1e-9  # of the largest: keeps V_h invertible on a rank-deficient channel
_LEAST_SNR = 1e-12


@dataclass(frozen=True)
class Decomposition:
    """H_i = V_h Λ_hi U_hiᴴ and G_i = Ṽ_gi Λ_g U_gᴴ. Axis −3 of a pair is the source."""

    v_h: Matrices  # (…, N, N), non-singular
    lambda_h: Reals  # (…, 2, N)
    u_h: Matrices  # (…, 2, N, N), unitary
    v_g: Matrices  # (…, 2, N, N)
    lambda_g: Reals  # (…, N)
    u_g: Matrices  # (…, N, N), unitary


def design_parallel(link: Link, streams: tuple[int, int], *, rebalance: bool = True) -> Design:
    if rebalance not in (True, False):  # the text "false" would count as true
        raise ValueError(f"rebalance must be True or False, not {rebalance!r}")
    return _design(link, streams, partial(allocate_jointly, rebalance=rebalance))


def design_parallel_uniform(link: Link, streams: tuple[int, int]) -> Design:
    return _design(link, streams, allocate_uniformly)


def decompose(link: Link) -> Decomposition:
    """The GSVD of the uplinks, and the SVD of the stacked downlinks.

    SciPy has no GSVD. It is the CS decomposition of an orthonormal basis of [H_1ᴴ; H_2ᴴ].
    """
    n = link.source_antennas
    stacked = np.concatenate([adjoint(link.h1), adjoint(link.h2)], axis=-2)
    basis, singular, right = np.linalg.svd(stacked, full_matrices=False)
    largest = singular[..., :1]
    singular = np.maximum(singular, np.where(largest > 0, _LEAST_SINGULAR * largest, 1))
    u1, cosines, turn = np.linalg.svd(basis[..., :n, :])
    # The lower block's columns are now orthogonal. QR normalises them, the longest first.
    u2, sines = np.linalg.qr((basis[..., n:, :] @ adjoint(turn))[..., ::-1])
    u2, sines = u2[..., ::-1], diagonal(sines)[..., ::-1]
    u2 = u2 * np.where(sines < 0, -1, 1)[..., None, :]

    v_g, lambda_g, u_g = np.linalg.svd(np.concatenate([link.g1, link.g2], -2), full_matrices=False)
    return Decomposition(
        v_h=adjoint(turn @ (singular[..., None] * right)),
        lambda_h=np.stack([cosines, abs(sines)], axis=-2),
        u_h=np.stack([u1, u2], axis=-3),
        v_g=v_g.reshape(*link.batch_shape, 2, n, n),
        lambda_g=lambda_g,
        u_g=adjoint(u_g),
    )


def _design(
    link: Link, streams: tuple[int, int], allocate: Callable[[SubChannels], tuple[Reals, Reals]]
) -> Design:
    """A_i = U_hi Λ_Ai and A_r = U_g Λ_Ar V_h⁻¹."""
    n, m = link.source_antennas, link.relay_antennas
    if n != m:
        raise ValueError(
            f"method: Algorithm 2 needs as many antennas at the relay as at a source, "
            f"but N = {n} and M = {m}"
        )
    parts = decompose(link)
    separate = np.linalg.inv(parts.v_h)
    relay_noise = link.noise[..., 2:] * diagonal(gram(separate))  # σ_r² λ_Bh
    up = link.power[..., :2, None] * parts.lambda_h**2 / relay_noise[..., None, :]
    b_g = np.linalg.inv(gram(adjoint(parts.v_g)) + _LEAST_SNR * np.eye(n, dtype=complex))
    source_noise = link.noise[..., :2, None] * diagonal(b_g + 0j)  # σ_i² λ_Bgi
    down = link.power[..., 2:, None] * parts.lambda_g[..., None, :] ** 2 / source_noise
    up, down = np.maximum(up, _LEAST_SNR), np.maximum(down[..., ::-1, :], _LEAST_SNR)

    pairing = _best_pairing(up, down)[..., None, :]
    down = np.take_along_axis(down, pairing, axis=-1)
    # With fewer than N streams, which the paper leaves out, a source keeps its best sub-channels.
    order = _even_bounds(up, down).argsort(axis=-1)
    used = order.argsort(axis=-1) < np.array(streams)[:, None]
    sources, relay = allocate(SubChannels(up, down, used))

    precoders = parts.u_h * np.sqrt(link.power[..., :2, None] * sources)[..., None, :]
    precoders = np.take_along_axis(precoders, order[..., None, :], axis=-1)
    gains = np.sqrt(link.power[..., 2:] * relay / relay_noise)
    ar = np.take_along_axis(parts.u_g, pairing, axis=-1) @ (gains[..., None] * separate)
    a1, a2 = (precoders[..., source, :, :d] for source, d in enumerate(streams))
    return at_full_relay_power(link, a1, a2, ar)


def _even_bounds(up: Reals, down: Reals) -> Reals:
    """Each stream's bound if every node spreads its power evenly; (…, 2, N)."""
    channels = SubChannels(up, down, np.ones(up.shape, bool))
    return stream_bounds(channels, *allocate_uniformly(channels))


def _best_pairing(up: Reals, down: Reals) -> NDArray[np.intp]:
    """For each uplink sub-channel, the downlink one that it goes out on; (…, N).

    The paper does not say. This takes the assignment with the least bound at uniform power.
    """
    from scipy.optimize import linear_sum_assignment

    n = up.shape[-1]
    costs = np.stack([_even_bounds(up, down[..., [k]]).sum(axis=-2) for k in range(n)], axis=-1)
    chosen = [linear_sum_assignment(np.nan_to_num(cost))[1] for cost in costs.reshape(-1, n, n)]
    return np.array(chosen, np.intp).reshape(costs.shape[:-1])
