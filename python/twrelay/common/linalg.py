"""Small helpers for stacks of matrices, whose last two axes are rows and columns."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Matrices: TypeAlias = NDArray[np.complex128]
Reals: TypeAlias = NDArray[np.float64]


def adjoint(matrices: Matrices) -> Matrices:
    """Aᴴ."""
    return matrices.conj().swapaxes(-1, -2)


def gram(matrices: Matrices) -> Matrices:
    """A Aᴴ."""
    return matrices @ adjoint(matrices)


def squared_norm(matrices: Matrices) -> Reals:
    """‖A‖² = Tr(A Aᴴ), of shape (…)."""
    return (matrices.real**2 + matrices.imag**2).sum(axis=(-2, -1))


def diagonal(matrices: Matrices) -> Reals:
    """The diagonal of Hermitian matrices (…, d, d), of shape (…, d)."""
    return matrices.diagonal(axis1=-2, axis2=-1).real


def mmse_weights(channel: Matrices, noise_cov: Matrices) -> Matrices:
    """W = Fᴴ (F Fᴴ + C)⁻¹ for F (…, N, d) and C (…, N, N); W is (…, d, N), in double precision.

    Where F Fᴴ + C is singular, W tends to the pseudo-inverse's: zero for a zero channel.
    """
    channel = np.asarray(channel, np.complex128)
    covariance = gram(channel) + noise_cov
    # Loading each antenna in proportion to its own power leaves the result free of units.
    power = np.abs(diagonal(covariance))
    loading = np.where(power > 1e-290, 1e-14 * power, 1.0)
    covariance = covariance + loading[..., None] * np.eye(channel.shape[-2])
    channel = np.broadcast_to(channel, covariance.shape[:-1] + channel.shape[-1:])
    try:
        return adjoint(np.asarray(np.linalg.solve(covariance, channel), np.complex128))
    except np.linalg.LinAlgError:  # C is not positive semi-definite
        return adjoint(channel) @ np.linalg.pinv(covariance)


def zf_weights(channel: Matrices, noise_cov: Matrices) -> Matrices:
    """W = (Fᴴ C⁻¹ F)⁻¹ Fᴴ C⁻¹: of all W with W F = I, the one that passes the least noise.

    A stream that F does not carry cannot be forced, and gets the pseudo-inverse's zero.
    """
    powers, directions = np.linalg.eigh(noise_cov)
    powers = np.maximum(powers, 1e-14 * powers[..., -1:] + 1e-290)
    whiten = adjoint(directions) / np.sqrt(powers)[..., None]
    return np.linalg.pinv(whiten @ channel, rcond=1e-10) @ whiten


def pad_columns(matrices: Matrices, columns: int) -> Matrices:
    """With zero columns added, which stand for unused streams."""
    if matrices.shape[-1] == columns:
        return matrices
    padded = np.zeros((*matrices.shape[:-1], columns), matrices.dtype)
    padded[..., : matrices.shape[-1]] = matrices
    return padded


def error_covariance(weights: Matrices, channel: Matrices, noise_cov: Matrices) -> Matrices:
    """(I − W F)(I − W F)ᴴ + W C Wᴴ, of shape (…, d, d), for any decoder W (…, d, N).

    For the MMSE decoder that is I − W F, which would lose its precision at high SNR.
    """
    missed = np.eye(channel.shape[-1], dtype=np.complex128) - weights @ channel
    return gram(missed) + weights @ noise_cov @ adjoint(weights)
