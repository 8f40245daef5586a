"""Algorithm 2's power allocation, which minimises the upper bound of Lemma 5.

Powers are shares of the limits. A source puts x = p_A / τ on a sub-channel, and the relay spends
r = p_Ar σ_r² λ_Bh / τ_r on forwarding its noise. A stream's bound is then
1 / (1 + up x · down r / (1 + down r)), and the relay's limit is Σ r (1 + up_1 x_1 + up_2 x_2) ≤ 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Reals

_MOST_ROUNDS = 20
_CONVERGED = 1e-3  # a round that lowers the bound by less of itself is the last
_ROOT_STEPS = 6
_INTERIOR_STEPS = 24
_BISECTIONS = 24


@dataclass(frozen=True)
class SubChannels:
    """For each source's streams, (…, 2, N): the SNR of each hop if it had a node's whole power."""

    up: Reals
    down: Reals
    used: NDArray[np.bool_]

    def __getitem__(self, links: NDArray[np.bool_]) -> "SubChannels":
        return SubChannels(self.up[links], self.down[links], self.used[links])


def stream_bounds(channels: SubChannels, sources: Reals, relay: Reals) -> Reals:
    """The terms of J_1ᵘ + J_2ᵘ for source shares (…, 2, N) and relay shares (…, N)."""
    return channels.used / (1 + _stream_gains(channels, relay) * sources)


def allocate_uniformly(channels: SubChannels) -> tuple[Reals, Reals]:
    """Every node gives each of its sub-channels the same transmit power."""
    sources = channels.used / np.maximum(channels.used.sum(axis=-1, keepdims=True), 1)
    carrying = channels.used.any(axis=-2)
    return sources, carrying / carrying.sum(axis=-1, keepdims=True) / _load(channels, sources)


def allocate_jointly(channels: SubChannels, rebalance: bool = True) -> tuple[Reals, Reals]:
    """Alternates between the two convex sub-problems, from uniform power.

    They share the relay's limit, so the pair stalls short of a minimum. `rebalance` adds a step
    that is not in the paper and gets past that.
    """
    sources, relay = allocate_uniformly(channels)
    bound = np.full(relay.shape[:-1], np.inf)
    going = np.ones(bound.shape, bool)
    for _ in range(_MOST_ROUNDS):
        part = channels[going]
        relay[going] = fill_relay(part, sources[going])
        sources[going] = share_sources(part, relay[going])
        if rebalance:
            sources[going], relay[going] = _rebalance(part, sources[going], relay[going])
        last, bound = bound, stream_bounds(channels, sources, relay).sum(axis=(-2, -1))
        going = going & (bound < (1 - _CONVERGED) * last)
        if not going.any():
            break
    return sources, fill_relay(channels, sources)


def fill_relay(channels: SubChannels, sources: Reals) -> Reals:
    """Sub-problem 1: water-filling, in which the paper's root is found by Newton's method.

    At the optimum, every sub-channel with power has (−∂J/∂q)^-½ = μ^-½, for its share q of the
    relay's power. That is nearly linear in q, so each step is a classical water-filling.
    """
    load = _load(channels, sources)
    signal = channels.up * np.maximum(sources, 1e-12)
    down = channels.down / load[..., None, :]
    shares = np.zeros_like(load)
    for _ in range(_ROOT_STEPS):
        denominator = 1 + shares[..., None, :] * down * (1 + signal)
        terms = down * signal / denominator**2
        height = terms.sum(axis=-2) ** -0.5
        slope = height**3 * (terms * down * (1 + signal) / denominator).sum(axis=-2)
        shares = _water_fill(height - slope * shares, 1 / slope)
    return shares / load


def _water_fill(floor: Reals, width: Reals) -> Reals:
    """width · (level − floor)⁺, at the level where it sums to 1 over the last axis."""
    floor = floor - floor.min(axis=-1, keepdims=True)
    wet = np.ones(floor.shape, bool)
    for _ in range(floor.shape[-1]):
        level = (1 + (wet * width * floor).sum(axis=-1)) / (wet * width).sum(axis=-1)
        wet &= floor < level[..., None]
    return wet * width * (level[..., None] - floor)


def share_sources(channels: SubChannels, relay: Reals) -> Reals:
    """Sub-problem 2: min Σ 1 / (1 + k x) under three limits, by a primal-dual interior point."""
    *batch, _, n = channels.up.shape
    gain = (channels.used * _stream_gains(channels, relay)).reshape(*batch, 2 * n)
    spare = np.maximum(1 - relay.sum(axis=-1), 1e-15)[..., None, None]
    relayed = (relay[..., None, :] * channels.up / spare).reshape(*batch, 1, 2 * n)
    own = np.broadcast_to(np.kron(np.eye(2), np.ones(n)), (*batch, 2, 2 * n))
    signs = np.broadcast_to(-np.eye(2 * n), (*batch, 2 * n, 2 * n))
    rows = np.concatenate([own, relayed, signs], axis=-2)  # rows · x ≤ limits
    limits = np.concatenate([np.ones(3), np.zeros(2 * n)])

    x = 0.4 / n / np.maximum(relayed[..., 0, :], 1)
    slack = limits - _apply(rows, x)
    pull = (x * gain / (1 + gain * x) ** 2).sum(axis=-1, keepdims=True) + 1e-30
    duals = pull / slack
    for _ in range(_INTERIOR_STEPS):
        target = np.maximum(0.2 * (duals * slack).mean(axis=-1, keepdims=True), 1e-9 * pull)
        descent = gain / (1 + gain * x) ** 2
        hessian = rows.swapaxes(-1, -2) @ (rows * (duals / slack)[..., None])
        # The second term keeps it invertible where a stream has no gain, and so no curvature.
        curvature = 2 * descent * gain / (1 + gain * x) + 1e-12 * hessian.diagonal(0, -2, -1)
        hessian += curvature[..., None] * np.eye(2 * n)
        right = descent - _apply(rows.swapaxes(-1, -2), target / slack)
        step = np.linalg.solve(hessian, right[..., None])[..., 0]
        slack_step = -_apply(rows, step)
        dual_step = (target - duals * slack_step) / slack - duals
        length = _length(slack, slack_step)
        x, slack = x + length * step, slack + length * slack_step
        duals = duals + _length(duals, dual_step) * dual_step
    return channels.used * x.reshape(*batch, 2, n)


def _rebalance(channels: SubChannels, sources: Reals, relay: Reals) -> tuple[Reals, Reals]:
    """Moves each source's power while every sub-channel keeps its share of the relay's.

    The source's own terms are convex in its power. Its partner's are concave, so their tangent
    bounds them, and the step cannot raise the sum.
    """
    shares = relay * _load(channels, sources)
    forwarded = channels.down * shares[..., None, :]
    weight = channels.used * forwarded / (1 + forwarded)
    sources = sources.copy()
    for own, other in ((0, 1), (1, 0)):
        up, snr, lift = (
            np.moveaxis(a, -2, 0) for a in (channels.up, channels.up * sources, 1 + forwarded)
        )
        gain = up[own] * lift[own] / (lift[own] + snr[other])
        price = weight[..., other, :] * up[own] * lift[other] * snr[other]
        price /= (lift[other] * (1 + snr[other]) + snr[own]) ** 2
        sources[..., own, :] = _priced_fill(weight[..., own, :] * gain, gain, price)
    return sources, shares / _load(channels, sources)


def _priced_fill(worth: Reals, gain: Reals, price: Reals) -> Reals:
    """x = (√(worth / (ν + price)) − 1)⁺ / gain, for the least ν ≥ 0 at which Σ x ≤ 1."""
    high = worth.max(axis=-1, keepdims=True) + 1e-100
    low = 1e-20 * high

    def fill(nu: Reals) -> Reals:
        return np.maximum(np.sqrt(worth / (nu + price)) - 1, 0) / gain

    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        over = fill(middle).sum(axis=-1, keepdims=True) > 1
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    return fill(high)


def _length(positive: Reals, step: Reals) -> Reals:
    """The share of `step`, at most 1, that takes no entry below a tenth of itself."""
    return 1 / np.maximum((-step / (0.9 * positive)).max(axis=-1, keepdims=True), 1)


def _apply(matrices: Reals, vectors: Reals) -> Reals:
    return (matrices @ vectors[..., None])[..., 0]


def _stream_gains(channels: SubChannels, relay: Reals) -> Reals:
    """Each stream's SINR per share of its source's power."""
    forwarded = channels.down * relay[..., None, :]
    return channels.up * forwarded / (1 + forwarded)


def _load(channels: SubChannels, sources: Reals) -> Reals:
    """What each sub-channel brings to the relay, in units of its noise."""
    return 1 + (channels.up * sources).sum(axis=-2)
