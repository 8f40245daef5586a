"""A source's precoder."""

from numpy.typing import ArrayLike

from .matrix_block import SingleMatrixBlock, as_matrix

PRECODER_TAG = "twr_precoder"


class source_precoder(SingleMatrixBlock):
    """x = A s, from d streams to N antennas.

    `matrix` is A: (N, d), or (K, N, d) for items of K subcarriers. A `twr_precoder` tag on
    input 0 replaces it.
    """

    def __init__(self, matrix: ArrayLike) -> None:
        precoder = as_matrix("matrix", matrix)
        super().__init__("source_precoder", PRECODER_TAG, precoder, inputs=precoder.shape[-1])
