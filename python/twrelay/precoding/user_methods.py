"""A user's own function as a method: `f(link, streams, *, option=…)` gives (a1, a2, ar)."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.linalg import squared_norm
from ..common.user_code import describe_error
from .link import Link
from .result import Design, evaluate, relay_power

_POWER_TOLERANCE = 1e-6


def run_user_method(
    function: Callable[..., Any], link: Link, streams: tuple[int, int], options: dict[str, Any]
) -> Design:
    """Checks what the function gave and works out its errors, so that comparisons are fair."""
    name = getattr(function, "__name__", type(function).__name__)
    try:
        answer = function(link, streams, **options)
    except (Exception, SystemExit) as error:
        raise ValueError(f"method {name} failed: {describe_error(error)}") from error
    try:
        result = evaluate(link, *_precoders(answer))
        _check(link, streams, result)
    except ValueError as error:
        raise ValueError(f"method {name} gave a bad result: {error}") from None
    return result


def per_link(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorates a method that is written for one link, so that it takes a batch."""

    @functools.wraps(function)
    def batched(link: Link, streams: tuple[int, int], **options: Any) -> tuple[Any, ...]:
        answers = [
            _precoders(function(link[index], streams, **options))
            for index in np.ndindex(link.batch_shape)
        ]
        stacks = (np.array(each) for each in zip(*answers, strict=True))
        return tuple(stack.reshape(link.batch_shape + stack.shape[1:]) for stack in stacks)

    return batched


def _precoders(answer: Any) -> tuple[Any, Any, Any]:
    if isinstance(answer, Design):
        return answer.a1, answer.a2, answer.ar
    if not isinstance(answer, tuple | list) or len(answer) != 3:
        raise ValueError(f"it must return (a1, a2, ar) or a Design, not {type(answer).__name__}")
    return answer[0], answer[1], answer[2]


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
