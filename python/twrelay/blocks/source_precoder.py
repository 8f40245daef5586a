"""A source's precoder."""

from numpy.typing import ArrayLike

from .matrix_block import SingleMatrixBlock, as_matrix, design_key

PRECODER_TAG = "twr_precoder"


class source_precoder(SingleMatrixBlock):
    """x = A s, from d streams to N antennas.

    `matrix` is A: (N, d), or (K, N, d) for items of K subcarriers. A `twr_precoder` tag on
    input 0 replaces it, and so does the precoder of `source`, 1 or 2, in a message on `design`.
    """

    def __init__(self, matrix: ArrayLike, source: int = 1) -> None:
        precoder = as_matrix("matrix", matrix)
        super().__init__(
            "source_precoder",
            PRECODER_TAG,
            design_key("a", source),
            precoder,
            inputs=precoder.shape[-1],
        )
