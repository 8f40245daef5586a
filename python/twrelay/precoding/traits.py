"""What a method can do. It shows that by its parameters and by `method`, built in or not."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, overload

from ..common.checks import whole_number

_DECLARED = "twrelay_method"
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Traits:
    options: tuple[str, ...]  # the named parameters after the link and the streams
    takes_start: bool  # an earlier design to continue from
    takes_sources: bool  # it can design A_r alone, for given source precoders
    rotation_free: bool = False
    default_streams: int | None = None


@overload
def method(function: Function) -> Function: ...
@overload
def method(
    *, rotation_free: bool = False, default_streams: int | None = None
) -> Callable[[Function], Function]: ...
def method(
    function: Callable[..., Any] | None = None,
    *,
    rotation_free: bool = False,
    default_streams: int | None = None,
) -> Any:
    """Decorates a design of your own, `f(link, streams, …)`, to declare its properties.

    Args:
        rotation_free: only A Aᴴ of each source's precoder matters, and it is smooth across
            frequency. The short feedback then serves, and evens the streams out.
        default_streams: for each source, if the caller names none; otherwise min(N, M).

    A parameter `start=None` is given the method's previous `Design` in a running link. One named
    `sources=None` is given the precoders in force, (a1, a2), for a fresh A_r in every frame.
    """
    if default_streams is not None:
        whole_number("default_streams", default_streams, 1, 64)

    def decorate(plain: Callable[..., Any]) -> Callable[..., Any]:
        if not callable(plain):
            raise ValueError(f"method decorates a function, not {plain!r}; name its arguments")

        @functools.wraps(plain)
        def declared(*arguments: Any, **options: Any) -> Any:
            return plain(*arguments, **options)

        setattr(declared, _DECLARED, (bool(rotation_free), default_streams))
        return declared

    return decorate if function is None else decorate(function)


def traits_of(function: Callable[..., Any]) -> Traits:
    after_streams = list(inspect.signature(function).parameters.values())[2:]
    named = [each for each in after_streams if each.kind is not each.VAR_KEYWORD]
    # With any other default, such a name is an option of the user's own.
    unset = {each.name for each in named if each.default is None or each.default is each.empty}
    inner = function.func if isinstance(function, functools.partial) else function
    options = tuple(each.name for each in named)
    return Traits(options, "start" in unset, "sources" in unset, *getattr(inner, _DECLARED, ()))
