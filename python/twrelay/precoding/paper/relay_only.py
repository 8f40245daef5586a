"""The baselines that precode at the relay alone.

The paper only cites them (Unger and Klein), so this is a reconstruction: the sources do not
precode, and the relay separates all streams and sends each one towards the source it is for.
"""

import numpy as np

from ...common.linalg import Matrices, adjoint, mmse_weights
from ..link import Link
from ..none import Sources, plain_or_given
from ..result import Design, at_full_relay_power
from ..traits import method


@method(rotation_free=True)
def design_relay_zf(link: Link, streams: tuple[int, int], *, sources: Sources = None) -> Design:
    a1, a2, uplink, downlink = _stream_channels(link, streams, sources)
    return at_full_relay_power(link, a1, a2, np.linalg.pinv(downlink) @ np.linalg.pinv(uplink))


@method(rotation_free=True)
def design_relay_mmse(link: Link, streams: tuple[int, int], *, sources: Sources = None) -> Design:
    """The transmit filter is Wiener's: Gᴴ (G Gᴴ + ξ I)⁻¹, for ξ the receivers' noise over τ_r."""
    a1, a2, uplink, downlink = _stream_channels(link, streams, sources)
    noise = link.noise[..., None, None]
    receive = mmse_weights(uplink, noise[..., 2, :, :] * np.eye(link.relay_antennas) + 0j)
    at_receivers = streams[1] * noise[..., 0, :, :] + streams[0] * noise[..., 1, :, :]
    loading = at_receivers / link.power[..., 2, None, None] * np.eye(sum(streams))
    return at_full_relay_power(link, a1, a2, mmse_weights(downlink, loading) @ receive)


def _stream_channels(
    link: Link, streams: tuple[int, int], sources: Sources
) -> tuple[Matrices, ...]:
    """A_1, A_2, and the channels to and from the relay of source 1's, then 2's, streams."""
    n, m = link.source_antennas, link.relay_antennas
    if m < 2 * n:
        raise ValueError(
            f"method: a relay-only design needs M ≥ 2N antennas at the relay, "
            f"but N = {n} and M = {m}"
        )
    a1, a2 = plain_or_given(link, streams, sources)
    uplink = np.concatenate([link.h1 @ a1, link.h2 @ a2], axis=-1)
    # A stream is aimed at the partner's antennas that match those it left from.
    aims = (
        adjoint(a / np.linalg.norm(a, axis=-2, keepdims=True).clip(min=1e-300)) for a in (a1, a2)
    )
    downlink = np.concatenate(
        [aim @ g for aim, g in zip(aims, (link.g2, link.g1), strict=True)], -2
    )
    return a1, a2, uplink, downlink
