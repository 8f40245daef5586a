"""Removes a source's own symbols from what the relay sent back."""

from numpy.typing import ArrayLike

from ..bindings import _dsp
from .matrix_block import Ports, Samples, SingleMatrixBlock, as_matrix

ECHO_TAG = "twr_echo"


class echo_canceller(SingleMatrixBlock):
    """y − E s. The inputs are the N received signals y, then the d own symbols s.

    `matrix` is the echo channel E = G A_r H A: (N, d), or (K, N, d) for items of K subcarriers.
    A `twr_echo` tag on input 0 replaces it.
    """

    def __init__(self, matrix: ArrayLike) -> None:
        echo = as_matrix("matrix", matrix)
        super().__init__("echo_canceller", ECHO_TAG, echo, inputs=sum(echo.shape[-2:]))

    def _apply(self, weights: Samples, inputs: Ports, outputs: Ports) -> None:
        antennas = len(outputs)
        _dsp.subtract_product(weights, inputs[antennas:], inputs[:antennas], outputs)
