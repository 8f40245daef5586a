"""Runs any estimator, ours or a user's, and checks what it gives."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ...common.user_code import describe_error, load_function, split_reference
from ..frame.fit import ChannelFit, Estimate, Pilots
from ..frame.records import Symbols
from .em import estimate_channels

Estimator: TypeAlias = Callable[[Symbols, Symbols, Pilots], Any]


def find_estimator(estimator: Estimator | str | None) -> Estimator:
    """From a function, "file.py:function", or nothing for ours."""
    if callable(estimator):
        return estimator
    if not estimator:
        return estimate_channels
    if isinstance(estimator, str) and (reference := split_reference(estimator)):
        return load_function("estimator", *reference)
    raise ValueError(f"estimator must be a function or file.py:function, not {estimator!r}")


def run_estimator(
    estimator: Estimator, frame: int, received: Symbols, own: Symbols, pilots: Pilots
) -> Estimate:
    name = getattr(estimator, "__name__", type(estimator).__name__)
    try:
        fit = estimator(received, own, pilots)
    except (Exception, SystemExit) as error:
        raise ValueError(f"estimator {name} failed: {describe_error(error)}") from error
    if isinstance(fit, tuple | list) and len(fit) == 3:
        fit = ChannelFit(*fit)
    if not isinstance(fit, ChannelFit):
        kind = type(fit).__name__
        raise ValueError(f"estimator {name} must return (E, F, C) or a ChannelFit, not {kind}")

    def checked(part: str, value: Any, dtype: type, shape: tuple[int, ...]) -> Any:
        if np.shape(value) != shape:
            raise ValueError(
                f"estimator {name} gave {part} of shape {np.shape(value)}, not {shape}"
            )
        return np.ascontiguousarray(value, dtype)

    n, _, k = received.shape
    fitted = received if fit.received is None else fit.received
    reliability = fit.reliability
    if reliability is not None:
        try:
            reliability = np.broadcast_to(np.asarray(reliability, np.float32), pilots.symbols.shape)
        except ValueError:
            raise ValueError(
                f"estimator {name} gave a reliability of shape {np.shape(reliability)}, which does "
                f"not broadcast to {pilots.symbols.shape}"
            ) from None
    return Estimate(
        frame,
        checked("received", fitted, np.complex64, received.shape),
        checked("own", own if fit.own is None else fit.own, np.complex64, own.shape),
        checked("E", fit.echo, complex, (k, n, len(own))),
        checked("F", fit.channel, complex, (k, n, len(pilots.symbols))),
        checked("C", fit.noise_cov, complex, (k, n, n)),
        (received, own, pilots),
        reliability,
    )
