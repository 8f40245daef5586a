"""Removes a source's own symbols from what the relay sent back."""

from numpy.typing import ArrayLike

from ..bindings import _dsp
from .matrix_block import Ports, Samples, SingleMatrixBlock, as_matrix, design_key

ECHO_TAG = "twr_echo"


class echo_canceller(SingleMatrixBlock):
    """y − E s. The inputs are the N received signals y, then the d own symbols s.

    `matrix` is the echo channel E = G A_r H A: (N, d), or (K, N, d) for items of K subcarriers.
    A `twr_echo` tag on input 0 replaces it, and so does that of `source`, 1 or 2, in a message on
    `design`.
    """

    def __init__(self, matrix: ArrayLike, source: int = 1) -> None:
        echo = as_matrix("matrix", matrix)
        super().__init__(
            "echo_canceller",
            ECHO_TAG,
            design_key("echo", source),
            echo,
            inputs=sum(echo.shape[-2:]),
        )

    def _apply(self, weights: Samples, inputs: Ports, outputs: Ports) -> None:
        antennas = len(outputs)
        _dsp.subtract_product(weights, inputs[antennas:], inputs[:antennas], outputs)
