"""`design()` and its table of methods."""

import inspect
import operator
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from .balance import balanced
from .direct import design_direct, read_sources
from .link import Link
from .none import design_none
from .paper.iterative import design_iterative
from .paper.selection import design_selection
from .result import Design

# A method is f(link, (d1, d2)) -> Design; its keyword-only parameters are its options.
METHODS: dict[str, Callable[..., Design]] = {
    "direct": design_direct,
    "iterative": design_iterative,
    "selection": design_selection,
    "none": design_none,
}


def design(
    link: Link,
    method: str = "direct",
    streams: int | Sequence[int] | None = None,
    balance: bool = False,
    **options: Any,
) -> Design:
    """Design the precoders and decoders of every link in the batch.

    `streams` is d or (d1, d2), by default min(N, M); 0 silences a source. `balance` gives each
    source's streams equal MSE. `direct` takes the options `start`, an earlier design to continue
    from, and `sources`, a pair (a1, a2) to hold while the relay's matrix is designed.
    """
    if not isinstance(link, Link):
        raise ValueError(f"link must be a Link, not {type(link).__name__}")
    valid = method_options(method)
    for name in options:
        if name not in valid:
            raise ValueError(
                f"method {method!r} has no option {name!r}; it takes {', '.join(valid) or 'none'}"
            )
    sources = options.get("sources")
    if sources is not None and balance:
        raise ValueError("balance rotates the source precoders, so it cannot go with sources")
    if sources is not None and streams is None:
        a1, a2 = read_sources(sources, link)
        counts = a1.shape[-1], a2.shape[-1]
    else:
        counts = resolve_streams(streams, link.source_antennas, link.relay_antennas)

    result = METHODS[method](link, counts, **options)
    if not np.isfinite(result.total_mse).all():
        raise ValueError("link has channels, power and noise whose SNR overflows double precision")
    return balanced(link, result) if balance else result


def method_options(method: str) -> tuple[str, ...]:
    """The names of a method's options."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"unknown method {method!r}; the methods are {', '.join(METHODS)}")
    return _keyword_only(METHODS[method])


def resolve_streams(streams: int | Sequence[int] | None, n: int, m: int) -> tuple[int, int]:
    """(d1, d2) from None, d or (d1, d2), for N source and M relay antennas."""
    most = min(n, m)
    if streams is None:
        return most, most
    try:
        pair: Any = streams if np.iterable(streams) else (streams, streams)
        d1, d2 = map(operator.index, pair)
    except (TypeError, ValueError):
        raise ValueError(f"streams must be an integer or a pair of them, not {streams!r}") from None
    if min(d1, d2) < 0 or max(d1, d2) > most or d1 == d2 == 0:
        raise ValueError(
            f"streams must be from 1 to min(N, M) = {most}, or 0 for one silent source, "
            f"not {streams!r}"
        )
    return d1, d2


@cache
def _keyword_only(function: Callable[..., Design]) -> tuple[str, ...]:
    parameters = inspect.signature(function).parameters.values()
    return tuple(each.name for each in parameters if each.kind is each.KEYWORD_ONLY)
