"""The paper's Remark 1: equal MSE on each source's streams, at the same Total-MSE."""

from dataclasses import replace

import numpy as np

from ..common.linalg import Matrices, adjoint, diagonal
from .link import Link
from .result import Design, evaluate, receive


def balanced(link: Link, design: Design) -> Design:
    """A_i becomes A_i U_i, which turns the error covariance E of its streams into U_iᴴ E U_i."""
    _, error1 = receive(link, 1, design.a2, design.ar)
    _, error2 = receive(link, 2, design.a1, design.ar)
    a1, a2 = design.a1 @ _equaliser(error2), design.a2 @ _equaliser(error1)
    return replace(design, **vars(evaluate(link, a1, a2, design.ar)))


def _equaliser(error: Matrices) -> Matrices:
    """A unitary U for which Uᴴ E U has a constant diagonal; both are (…, d, d).

    Each of d − 1 plane rotations brings the largest diagonal entry down to the mean, by the least
    angle. Unlike eigenvectors times a DFT, this hardly moves a design that is nearly balanced.
    """
    d = error.shape[-1]
    if d < 2:
        return np.ones_like(error)
    flat = error.reshape(-1, d, d)
    each = np.arange(len(flat))
    mean = diagonal(flat).mean(axis=-1)
    unitary = np.tile(np.eye(d, dtype=np.complex128), (len(flat), 1, 1))
    for _ in range(d - 1):
        rotated = adjoint(unitary) @ flat @ unitary
        excess = diagonal(rotated) - mean[:, None]
        order = excess.argsort(axis=-1)
        low, high = order[:, 0], order[:, -1]
        above, below = excess[each, high].clip(min=0), (-excess[each, low]).clip(min=0)
        coupling = rotated[each, low, high]
        # tan θ is the positive root of below t² + 2 |coupling| t − above = 0.
        angle = np.arctan2(above, abs(coupling) + np.sqrt(abs(coupling) ** 2 + above * below))
        angle[above <= 1e-12 * mean] = 0
        cos, sin = (
            np.cos(angle)[:, None],
            (np.sin(angle) * np.exp(1j * np.angle(coupling)))[:, None],
        )
        first, second = unitary[each, :, high], unitary[each, :, low]
        unitary[each, :, high] = cos * first - sin * second
        unitary[each, :, low] = sin.conj() * first + cos * second
    return unitary.reshape(error.shape)
