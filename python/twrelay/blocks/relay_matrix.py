"""The relay's precoder."""

from numpy.typing import ArrayLike

from .matrix_block import SingleMatrixBlock, as_matrix

RELAY_TAG = "twr_relay"


class relay_matrix(SingleMatrixBlock):
    """x = A_r y, from the relay's M receive antennas to its M transmit antennas.

    `matrix` is A_r: (M, M), or (K, M, M) for items of K subcarriers. A `twr_relay` tag on input 0
    replaces it, and so does a message on `design`.
    """

    def __init__(self, matrix: ArrayLike) -> None:
        relay = as_matrix("matrix", matrix)
        if relay.shape[-2] != relay.shape[-1]:
            raise ValueError(f"matrix must be square, (M, M) or (K, M, M), not {relay.shape}")
        super().__init__("relay_matrix", RELAY_TAG, "ar", relay, inputs=relay.shape[-1])
