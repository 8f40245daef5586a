"""Turns what a caller passed into arrays, or into a ValueError that names the argument."""

from numbers import Integral, Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .linalg import Matrices, Reals

_SWITCH_WORDS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0", ""), False),
}


def all_true(flags: NDArray[np.bool_]) -> bool:
    """`flags.all()`, in a tenth of the time on the small arrays of a live link."""
    return 0 not in flags.tobytes()


def as_matrices(name: str, value: ArrayLike) -> Matrices:
    """A finite complex128 copy of `value`, with at least two axes."""
    array = _finite_copy(name, value, np.complex128)
    if array.ndim < 2:
        raise ValueError(f"{name} must be a matrix or a batch of them, not of shape {array.shape}")
    return array


def as_node_levels(name: str, value: ArrayLike) -> Reals:
    """A positive float64 copy of `value`, of shape (…, 3)."""
    array = _finite_copy(name, value, np.float64)
    if array.shape[-1:] != (3,):
        raise ValueError(
            f"{name} must have shape (3,) or (…, 3), for source 1, source 2 and the relay, "
            f"not {array.shape}"
        )
    if not all_true(array > 0):
        raise ValueError(f"{name} must be positive, but holds {array.min():g}")
    return array


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def real_number(name: str, value: Any, least: float, most: float, unit: str = "") -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    if not least <= cast(float, value) <= most:
        limits = f"from {least:g} to {most:g} {unit}".rstrip()
        raise ValueError(f"{name} must be {limits}, not {value!r}")
    return float(value)


def switch(name: str, value: object) -> bool:
    """Text is read as a word, since `bool("false")` is True."""
    if not isinstance(value, str):
        return bool(value)
    if (word := value.strip().lower()) not in _SWITCH_WORDS:
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return _SWITCH_WORDS[word]


def version_fault(found: object, readable: int) -> str | None:
    """What is wrong with a stored format's version, if anything, as a sentence's predicate."""
    if found == readable:
        return None
    if isinstance(found, str):
        return (
            f'has the text "{found}" for its version, which is a number without quotes: {readable}'
        )
    return f"has version {found!r}, and this twrelay reads {readable}"


def require_size(name: str, matrices: Matrices, rows: int, columns: int) -> None:
    if matrices.shape[-2:] != (rows, columns):
        raise ValueError(f"{name} must have shape (…, {rows}, {columns}), not {matrices.shape}")


def over_batch(name: str, matrices: Matrices, batch_shape: tuple[int, ...]) -> Matrices:
    """`matrices` with exactly these leading axes."""
    if matrices.shape[:-2] == batch_shape:
        return matrices
    try:
        return np.broadcast_to(matrices, batch_shape + matrices.shape[-2:]).copy()
    except ValueError:
        raise ValueError(
            f"{name} has batch shape {matrices.shape[:-2]}, but the link's is {batch_shape}"
        ) from None


def _finite_copy(name: str, value: ArrayLike, dtype: type[np.number[Any]]) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from None
    real = dtype is np.float64
    if array.dtype.kind not in ("biuf" if real else "biufc"):
        raise ValueError(f"{name} must hold {'real ' if real else ''}numbers, not {array.dtype}")
    array = array.astype(dtype, order="C")
    if not all_true(np.isfinite(array)):
        raise ValueError(f"{name} holds NaN or infinity")
    return array
