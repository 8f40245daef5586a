"""A user's own function as a method: `f(link, streams, *, option=…)` gives (a1, a2, ar)."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.checks import as_matrices, over_batch, require_size
from ..common.linalg import squared_norm
from ..common.user_code import describe_error
from .link import Link, read_sources
from .result import Design, evaluate, relay_power, with_own_decoders
from .traits import Traits, traits_of

_POWER_TOLERANCE = 1e-6
_DECODER_TOLERANCE = 1e-6  # of Total-MSE, within which decoders count as the MMSE ones


def run_user_method(
    function: Callable[..., Any],
    traits: Traits,
    link: Link,
    streams: tuple[int, int],
    options: dict[str, Any],
) -> Design:
    """Checks what the function gave and works out its errors, so that comparisons are fair."""
    name = getattr(function, "__name__", type(function).__name__)
    taken = {"start": traits.takes_start, "sources": traits.takes_sources}
    unset = dict.fromkeys(option for option, takes in taken.items() if takes)
    try:
        answer = function(link, streams, **unset | options)
    except (Exception, SystemExit) as error:
        raise ValueError(f"method {name} failed: {describe_error(error)}") from error
    try:
        a1, a2, ar, *decoders = _matrices(answer)
        result = evaluate(link, a1, a2, ar)
        _check(link, streams, result)
        return _with_decoders(link, result, *decoders) if decoders else result
    except ValueError as error:
        raise ValueError(f"method {name} gave a bad result: {error}") from None


def per_link(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorates a method that is written for one link, so that it takes a batch."""
    traits = traits_of(function)

    def one(link: Link, streams: tuple[int, int], options: dict[str, Any], index: Any) -> Any:
        own = dict(options)
        if traits.takes_start and isinstance(start := own.get("start"), Design):
            own["start"] = start[index] if np.shape(start.total_mse) else start
        if traits.takes_sources and own.get("sources") is not None:
            own["sources"] = tuple(a[index] for a in read_sources(own["sources"], link))
        return _matrices(function(link[index], streams, **own))

    @functools.wraps(function)
    def batched(link: Link, streams: tuple[int, int], **options: Any) -> tuple[Any, ...]:
        answers = [one(link, streams, options, index) for index in np.ndindex(link.batch_shape)]
        stacks = (np.array(each) for each in zip(*answers, strict=True))
        return tuple(stack.reshape(link.batch_shape + stack.shape[1:]) for stack in stacks)

    return batched


def _matrices(answer: Any) -> tuple[Any, ...]:
    if isinstance(answer, Design):
        return answer.a1, answer.a2, answer.ar, answer.w1, answer.w2
    if not isinstance(answer, tuple | list) or len(answer) not in (3, 5):
        raise ValueError(
            "it must return (a1, a2, ar), (a1, a2, ar, w1, w2) or a Design, "
            f"not {type(answer).__name__}"
        )
    return tuple(answer)


def _with_decoders(link: Link, mmse: Design, *decoders: Any) -> Design:
    checked = []
    for name, given, usual in zip(("w1", "w2"), decoders, (mmse.w1, mmse.w2), strict=True):
        require_size(name, matrices := as_matrices(name, given), *usual.shape[-2:])
        checked.append(over_batch(name, matrices, link.batch_shape))
    own = with_own_decoders(link, mmse, *checked)
    return (
        mmse if np.all(own.total_mse <= (1 + _DECODER_TOLERANCE) * mmse.total_mse + 1e-12) else own
    )


def _check(link: Link, streams: tuple[int, int], result: Design) -> None:
    if result.streams != streams:
        raise ValueError(f"a1 and a2 have {result.streams} columns, but streams is {streams}")
    a1, a2 = result.a1, result.a2
    powers = {"a1": squared_norm(a1), "a2": squared_norm(a2)}
    powers["ar"] = relay_power(link, a1, a2, result.ar)
    for node, (name, power) in enumerate(powers.items()):
        share = np.max(power / link.power[..., node], initial=0)
        if share > 1 + _POWER_TOLERANCE:
            raise ValueError(f"{name} sends {share:.7g} times its power limit")
