"""The linear receiver for the partner's streams."""

import numpy as np
from numpy.typing import ArrayLike

from ..bindings import _decisions
from .matrix_block import MatrixBlock, Samples, as_matrix, design_key

CHANNEL_TAG = "twr_channel"
NOISE_COV_TAG = "twr_noise_cov"

# Only a channel too weak for single precision, with no noise, asks for more. It counts as zero.
_MAX_WEIGHT = 1e30


def _as_noise_cov(noise_cov: ArrayLike, channel: Samples) -> Samples:
    matrix = as_matrix("noise_cov", noise_cov)
    shape = (*channel.shape[:-1], channel.shape[-2])
    if matrix.shape not in (shape, shape[-2:]):
        raise ValueError(
            f"noise_cov must have shape {shape} for a channel of shape {channel.shape}, "
            f"not {matrix.shape}"
        )
    return np.broadcast_to(matrix, shape).copy()


class mmse_decoder(MatrixBlock):
    """ŝ = Fᴴ (F Fᴴ + C)⁻¹ y, from N antennas to d streams.

    `channel` is F: (N, d), or (K, N, d) for items of K subcarriers. `noise_cov` is C: (N, N) or
    (K, N, N). The tags `twr_channel` and `twr_noise_cov` on input 0 replace them, and so do those
    of `source`, 1 or 2, in a message on `design`. F and C may be singular; a zero column of F gives
    a stream of zeros.
    """

    def __init__(self, channel: ArrayLike, noise_cov: ArrayLike, source: int = 1) -> None:
        partner = as_matrix("channel", channel)
        matrices = {CHANNEL_TAG: partner, NOISE_COV_TAG: _as_noise_cov(noise_cov, partner)}
        antennas, streams = partner.shape[-2:]
        keys = design_key("channel", source), design_key("noise_cov", source)
        super().__init__("mmse_decoder", matrices, keys, inputs=antennas, outputs=streams)

    def channel(self) -> Samples:
        """A copy of the F in use."""
        return self._get(CHANNEL_TAG)

    def noise_cov(self) -> Samples:
        """A copy of the C in use."""
        return self._get(NOISE_COV_TAG)

    def set_channel(self, channel: ArrayLike) -> None:
        """Replaces F by a matrix of the same shape. Any thread may call this."""
        self._set(CHANNEL_TAG, "channel", channel)

    def set_noise_cov(self, noise_cov: ArrayLike) -> None:
        """Replaces C; one (N, N) matrix serves all subcarriers. Any thread may call this."""
        self._replace(NOISE_COV_TAG, _as_noise_cov(noise_cov, self.channel()))

    def _derive_weights(self, *matrices: Samples) -> Samples:
        channel, noise_cov = matrices
        return _decisions.decoder_weights(channel, noise_cov, _MAX_WEIGHT)
