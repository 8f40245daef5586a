"""Predictors: from a channel's last frames to its next ones. `predict_channel` is ours."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ...bindings import _csi
from ...common.linalg import Matrices
from ...common.user_code import describe_error, load_function, split_reference

Predictor: TypeAlias = Callable[[Matrices, int], Any]
NO_PREDICTOR = "none"

_ORDER = 16  # frames; at 2 Hz and 20 ms that is two thirds of a cycle
_FITTED_SUBCARRIERS = 13  # more would say the same


def predict_channel(history: Matrices, steps: int) -> Matrices:
    """The next `steps` frames (steps, K, rx, tx) of a channel whose last are `history`.

    `history` is (frames, K, rx, tx), with the oldest first and at least 4 frames. Every path has
    much the same Doppler spectrum, so one linear predictor, h[t] = Σ a_i h[t − i], serves all
    entries. It is fitted by least squares, forwards and backwards in time, and then applied to its
    own results. The a_i are real, since taking out each burst's phase centres the spectrum.
    Silence gives zeros.
    """
    frames, subcarriers = history.shape[:2]
    if steps < 0:
        raise ValueError(f"steps must not be negative, but is {steps}")
    order = min(_ORDER, (frames - 1) * 2 // 3)
    return _csi.predict(history, order, max(subcarriers // _FITTED_SUBCARRIERS, 1), steps)


def find_predictor(predictor: Predictor | str | None) -> Predictor | None:
    """From a function, "file.py:function", "none", or nothing for ours."""
    if callable(predictor):
        return predictor
    if predictor is None or predictor == "":
        return predict_channel
    if predictor == NO_PREDICTOR:
        return None
    if isinstance(predictor, str) and (reference := split_reference(predictor)):
        return load_function("predictor", *reference)
    raise ValueError(f"predictor must be a function, file.py:function or none, not {predictor!r}")


def run_predictor(predictor: Predictor, history: Matrices, steps: int) -> Matrices:
    name = getattr(predictor, "__name__", type(predictor).__name__)
    shape = (steps, *history.shape[1:])
    try:
        coming = np.asarray(predictor(history, steps), complex)
    except (Exception, SystemExit) as error:
        raise ValueError(f"predictor {name} failed: {describe_error(error)}") from error
    if coming.shape != shape:
        raise ValueError(f"predictor {name} gave an array of shape {coming.shape}, not {shape}")
    return coming
