"""The methods that a controller was given, and how to call them."""

from dataclasses import dataclass
from typing import Any

from ...common.checks import switch
from ...common.linalg import Matrices
from ...precoding.link import Link
from ...precoding.methods import Method, design, method_name, method_traits
from ...precoding.result import Design, WithOwnDecoders
from ..frame.records import METHOD_LABELS
from ..frame.settings import LinkSettings
from .plan import any_link

Pair = tuple[int, int]


class LiveMethod:
    """A method with its options. Making it tries it, and raises ValueError if it does not fit."""

    def __init__(self, settings: LinkSettings, method: Method, options: dict[str, Any]) -> None:
        self._method, self._options = method, options
        traits, name = method_traits(method), method_name(method)
        self.name = f"own {name}" if callable(method) and name in METHOD_LABELS else name
        # Balancing chooses the rotation. What the user passes as an option is not ours to set.
        self.rotation_free = traits.rotation_free and not options.get("balance")
        self.refits = traits.takes_sources and "sources" not in options
        self._warm = traits.takes_start and "start" not in options
        try:
            settings.precoder_code.frames(settings.streams, self.rotation_free, ())
        except ValueError as error:
            raise ValueError(f"method {name!r}: {error}") from None
        for streams in settings.slots:
            self.design(any_link(settings), streams)

    def design(self, link: Link, streams: Pair, start: Design | None = None) -> Design:
        return self._call(link, streams, start, self._options)

    def refit(self, link: Link, sources: tuple[Matrices, Matrices], start: Design | None) -> Design:
        """A_r for these source precoders, if it `refits`."""
        streams = sources[0].shape[-1], sources[1].shape[-1]
        return self._call(
            link, streams, start, self._options | {"sources": sources, "balance": False}
        )

    def _call(
        self, link: Link, streams: Pair, start: Design | None, options: dict[str, Any]
    ) -> Design:
        warm = {"start": start} if self._warm else {}
        result = design(link, self._method, streams, **options | warm)
        if isinstance(result, WithOwnDecoders):
            raise ValueError(
                f"method {self.name} returns decoders of its own, but in a flowgraph each source "
                "has its decoder block: return (a1, a2, ar), and replace that block"
            )
        return result


@dataclass(frozen=True, eq=False)
class Choice:
    method: Any  # as it was given, like the options
    options: dict[str, Any]
    methods: list[LiveMethod]
    fallback: bool


def choose(settings: LinkSettings, method: Any, options: dict[str, Any], fallback: bool) -> Choice:
    """A tuple of methods take turns: `balance` is then for all, and other options for the first.

    The option `fallback`, unless the method has one of that name, replaces the argument.
    """
    if "streams" in options:
        raise ValueError("a controller takes its streams from the settings, not as an option")
    first, *others = method if isinstance(method, tuple) and method else (method,)
    if "fallback" in options and "fallback" not in method_traits(first).options:
        options = dict(options)
        fallback = switch("fallback", options.pop("fallback"))
    shared = {"balance": options["balance"]} if "balance" in options else {}
    methods = [LiveMethod(settings, first, options)]
    methods += [LiveMethod(settings, other, shared) for other in others]
    return Choice(method, options, methods, fallback)
