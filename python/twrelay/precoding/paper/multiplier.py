"""The search for the Lagrange multiplier of one power limit, which both precoder steps need."""

import numpy as np

from ...common.linalg import Reals

_MOST_STEPS = 50
_TOLERANCE = 1e-12


def power_multiplier(eigenvalues: Reals, drive: Reals, least: Reals, guess: Reals) -> Reals:
    """The first λ ≥ `least` with g(λ) = Σ (drive / (eigenvalues + λ))² ≤ 1, along the last axis.

    g is the power of x = (K + λ I)⁻¹ b, written in the eigenvectors of K. The paper bisects. But
    1 / √g is concave and almost linear, so Newton's method on it needs a few steps from any guess.
    `least` is positive and stands for λ → 0⁺, since K may be singular.
    """
    least = np.maximum(least, (drive - eigenvalues).max(axis=-1))
    multiplier = np.maximum(guess, least)
    for _ in range(_MOST_STEPS):
        inverse = 1 / (eigenvalues + multiplier[..., None])
        terms = (drive * inverse) ** 2
        power = np.einsum("...k->...", terms)
        searching = (power > 1 + _TOLERANCE) | ((power < 1 - _TOLERANCE) & (multiplier > least))
        if not searching.any():
            break
        slope = np.einsum("...k,...k->...", terms, inverse)
        step = np.divide((np.sqrt(power) - 1) * power, slope, out=-multiplier, where=slope > 0)
        # A finished search stands still, so that no link's result depends on the others.
        multiplier = np.where(searching, np.maximum(multiplier + step, least), multiplier)
    return multiplier
