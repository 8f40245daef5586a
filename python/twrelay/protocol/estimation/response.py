"""Measures the canceller and the decoder that are in the flowgraph, so any linear ones work."""

from ...bindings import _decisions
from ...common.linalg import Matrices, Reals
from ..frame.fit import Estimate
from ..frame.records import Symbols


def measure_response(estimate: Estimate, decoded: Symbols) -> tuple[Matrices, Reals]:
    """The gain g and the SINR of each output in decoded = g · partner + error; both are (d, K).

    `decoded` (d, T, K) is what those blocks made of `estimate`. A stream that is zero or not finite
    has gain 1 and SINR 0. See estimation/response.h.
    """
    received, own = estimate.received, estimate.own
    symbols = max(estimate.inputs[2].preamble // 2, 2 * (len(received) + len(own)))
    return _decisions.measure_response(
        received,
        own,
        decoded,
        min(symbols, decoded.shape[1]),
        estimate.echo,
        estimate.channel,
        estimate.noise_cov,
    )
