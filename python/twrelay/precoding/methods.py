"""`design()` and its table of methods."""

import inspect
import operator
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from ..common.checks import all_true
from ..common.user_code import load_function, split_reference
from .balance import balanced
from .direct import design_direct, read_sources
from .link import Link
from .none import design_none
from .paper.iterative import design_iterative
from .paper.parallel import design_parallel, design_parallel_uniform
from .paper.relay_only import design_relay_mmse, design_relay_zf
from .paper.selection import design_selection
from .result import RECEIVERS, Design, with_receiver
from .user_methods import run_user_method

Method: TypeAlias = str | Callable[..., Any]
Streams: TypeAlias = int | Sequence[int] | None

# A method is f(link, (d1, d2)) -> Design; its keyword-only parameters are its options.
METHODS: dict[str, Callable[..., Design]] = {
    "direct": design_direct,
    "iterative": design_iterative,
    "selection": design_selection,
    "parallel": design_parallel,
    "parallel-uniform": design_parallel_uniform,
    "relay-zf": design_relay_zf,
    "relay-mmse": design_relay_mmse,
    "none": design_none,
}
# The other arguments of `design`, and of the controller and the relay that pass options on to it.
NOT_OPTIONS = {"link", "method", "streams", "balance", "receiver", "settings", "realtime", "meter"}


def design(
    link: Link,
    method: Method = "direct",
    streams: Streams = None,
    balance: bool = False,
    *,
    receiver: str = "mmse",
    **options: Any,
) -> Design:
    """Design the precoders and decoders of every link in the batch.

    `method` is a name, a function `f(link, (d1, d2))` that returns (a1, a2, ar), or
    "file.py:function". `streams` is d or (d1, d2), by default min(N, M); 0 silences a source.
    `balance` gives each source's streams equal MSE. `receiver` is "mmse" or "zf". The methods and
    their options are in docs/designs.md.
    """
    if not isinstance(link, Link):
        raise ValueError(f"link must be a Link, not {type(link).__name__}")
    check_receiver(receiver)
    valid = method_options(method)
    for name in options:
        if name not in valid:
            raise ValueError(
                f"method {method!r} has no option {name!r}; it takes {', '.join(valid) or 'none'}"
            )
    sources = options.get("sources") if method == "direct" else None
    if sources is not None and balance:
        raise ValueError("balance rotates the source precoders, so it cannot go with sources")
    if sources is not None and streams is None:
        a1, a2 = read_sources(sources, link)
        counts = a1.shape[-1], a2.shape[-1]
    else:
        streams = default_streams(method, streams)
        counts = resolve_streams(streams, link.source_antennas, link.relay_antennas)

    if isinstance(method, str) and method in METHODS:
        result = METHODS[method](link, counts, **options)
    else:
        result = run_user_method(_function(method), link, counts, options)
    if not all_true(np.isfinite(result.total_mse)):
        raise ValueError("link has channels, power and noise whose SNR overflows double precision")
    if balance:
        result = balanced(link, result)
    return result if receiver == "mmse" else with_receiver(link, result, receiver)


def method_options(method: Method) -> tuple[str, ...]:
    """The names of a method's options."""
    if isinstance(method, str) and method in METHODS:
        return _built_in_options(method)
    return _options(_function(method))


def check_receiver(receiver: str) -> str:
    if not isinstance(receiver, str) or receiver not in RECEIVERS:
        raise ValueError(f"receiver must be {' or '.join(RECEIVERS)}, not {receiver!r}")
    return receiver


def default_streams(method: Method, streams: Streams) -> Streams:
    """Antenna selection is for one stream, so that is its default."""
    return 1 if streams is None and method == "selection" else streams


def resolve_streams(streams: Streams, n: int, m: int) -> tuple[int, int]:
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


def _function(method: Method) -> Callable[..., Any]:
    if callable(method):
        return method
    if isinstance(method, str) and (reference := split_reference(method)):
        return load_function("method", *reference)
    raise ValueError(
        f"unknown method {method!r}; the methods are {', '.join(METHODS)}, "
        "or your own as file.py:function"
    )


@cache
def _built_in_options(method: str) -> tuple[str, ...]:
    return _options(METHODS[method])


def _options(function: Callable[..., Any]) -> tuple[str, ...]:
    after_streams = list(inspect.signature(function).parameters.values())[2:]
    return tuple(each.name for each in after_streams if each.kind is not each.VAR_KEYWORD)
