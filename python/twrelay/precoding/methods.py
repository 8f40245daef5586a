"""`design()` and its table of methods."""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..common.checks import all_true, switch
from ..common.user_code import load_function, split_reference
from .balance import balanced
from .direct import design_direct, design_relay_direct
from .link import Link, read_sources
from .none import design_none
from .paper.iterative import design_iterative
from .paper.parallel import design_parallel, design_parallel_uniform
from .paper.relay_only import design_relay_mmse, design_relay_zf
from .paper.selection import design_selection
from .result import RECEIVERS, Design, WithOwnDecoders, on_link, with_receiver
from .traits import Traits, traits_of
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
    "relay-direct": design_relay_direct,
    "relay-zf": design_relay_zf,
    "relay-mmse": design_relay_mmse,
    "none": design_none,
}
_TRAITS = {name: traits_of(function) for name, function in METHODS.items()}
# The other arguments of `design`, and of the controller and the relay that pass options on to it.
NOT_OPTIONS = {
    "link",
    "method",
    "streams",
    "balance",
    "receiver",
    "settings",
    "realtime",
    "meter",
    "gain_control",
}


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
    their options are in docs/reference/methods.md.
    """
    if not isinstance(link, Link):
        raise ValueError(f"link must be a Link, not {type(link).__name__}")
    check_receiver(receiver)
    balance = balance and switch("balance", balance)
    function, traits = _find(method)
    for name in options:
        if name not in traits.options:
            valid = ", ".join(traits.options) or "none"
            raise ValueError(f"method {method!r} has no option {name!r}; it takes {valid}")
    sources = options.get("sources") if traits.takes_sources else None
    if sources is not None and balance:
        raise ValueError("balance rotates the source precoders, so it cannot go with sources")
    if sources is not None and streams is None:
        a1, a2 = read_sources(sources, link)
        counts = a1.shape[-1], a2.shape[-1]
    else:
        streams = traits.default_streams if streams is None else streams
        counts = resolve_streams(streams, link.antennas)

    if isinstance(method, str) and method in METHODS:  # these need no checking
        result = function(link, counts, **options)
    else:
        result = run_user_method(function, traits, link, counts, options)
    if not all_true(np.isfinite(result.total_mse)):
        raise ValueError("link has channels, power and noise whose SNR overflows double precision")
    if isinstance(result, WithOwnDecoders) and (balance or receiver != "mmse"):
        raise ValueError(
            f"method {method_name(method)} returns decoders of its own, which balance and "
            "receiver would replace"
        )
    if balance:
        result = balanced(link, result)
    return on_link(result if receiver == "mmse" else with_receiver(link, result, receiver), link)


def method_traits(method: Method) -> Traits:
    return _find(method)[1]


def method_options(method: Method) -> tuple[str, ...]:
    """The names of a method's options."""
    return method_traits(method).options


def method_name(method: Method) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def check_receiver(receiver: str) -> str:
    if not isinstance(receiver, str) or receiver not in RECEIVERS:
        raise ValueError(f"receiver must be {' or '.join(RECEIVERS)}, not {receiver!r}")
    return receiver


def default_streams(method: Method, streams: Streams) -> Streams:
    """`streams`, or else the method's own default."""
    return method_traits(method).default_streams if streams is None else streams


def resolve_streams(streams: Streams, antennas: Sequence[int]) -> tuple[int, int]:
    """(d1, d2) from None, d or (d1, d2)."""
    most = min(antennas)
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


def _find(method: Method) -> tuple[Callable[..., Any], Traits]:
    if isinstance(method, str) and method in METHODS:
        return METHODS[method], _TRAITS[method]
    if isinstance(method, str) and (reference := split_reference(method)):
        method = load_function("method", *reference)
    if callable(method):
        return method, traits_of(method)
    raise ValueError(
        f"unknown method {method!r}; the methods are {', '.join(METHODS)}, "
        "or your own as file.py:function"
    )
