"""The best relay matrix for fixed source precoders and decoders: the paper's closed form."""

import numpy as np

from ...common.linalg import Matrices, Reals, adjoint, gram
from .multiplier import power_multiplier


def relay_step(
    s1: Matrices, s2: Matrices, u1: Matrices, u2: Matrices, guess: Reals
) -> tuple[Matrices, Reals]:
    """A_r and its multiplier λ, from S_i = H_i A_i, U_i = W_i G_i and a guess at λ; τ_r = σ_r² = 1.

    vec A_r = (R_x2ᵀ ⊗ R_r1 + R_x1ᵀ ⊗ R_r2 + λ R_xᵀ ⊗ I)⁻¹ vec R_r, where R_xi = S_i S_iᴴ + I,
    R_x = R_x1 + R_x2 − I, R_ri = U_iᴴ U_i and R_r = U_1ᴴ S_2ᴴ + U_2ᴴ S_1ᴴ.

    It is solved for X in A_r = send X hear, where `hear` whitens R_x. The last term becomes λ I and
    the power ‖X‖², so one eigendecomposition serves the whole search for λ.
    """
    m, streams = s1.shape[-2], s1.shape[-1] + s2.shape[-1]
    # Only d1 + d2 directions on each side carry signal, and A_r is zero on the rest.
    size = min(m, streams)
    levels, directions = np.linalg.eigh(gram(s1) + gram(s2))
    noise = 1 / (levels[..., -size:, None].clip(min=0) + 1)
    hear = np.sqrt(noise) * adjoint(directions[..., -size:])
    s1, s2 = hear @ s1, hear @ s2
    send = None
    if size < m:
        send = np.linalg.qr(adjoint(np.concatenate([u1, u2], axis=-2)))[0]
        u1, u2 = u1 @ send, u2 @ send

    r_x1, r_x2 = (gram(s) + noise * np.eye(size) for s in (s1, s2))
    r_r1, r_r2 = (gram(adjoint(u)) for u in (u1, u2))
    r_r = adjoint(s2 @ u1 + s1 @ u2)
    eigenvalues, basis = np.linalg.eigh(_sandwich(r_r1, r_x2) + _sandwich(r_r2, r_x1))
    eigenvalues = eigenvalues.clip(min=0)
    drive = (adjoint(basis) @ r_r.reshape(*eigenvalues.shape, 1))[..., 0]

    least = 1e-14 * eigenvalues[..., -1] + 1e-150
    multiplier = power_multiplier(eigenvalues, abs(drive), least, guess)
    x = basis @ (drive / (eigenvalues + multiplier[..., None]))[..., None]
    ar = x.reshape(r_r.shape) @ hear
    return (ar if send is None else send @ ar), multiplier


def _sandwich(left: Matrices, right: Matrices) -> Matrices:
    """The matrix of X → left X right. NumPy stacks rows, not columns, so it is left ⊗ rightᵀ."""
    product = np.einsum("...ik,...lj->...ijkl", left, right)
    return product.reshape(*left.shape[:-2], left.shape[-1] ** 2, -1)
