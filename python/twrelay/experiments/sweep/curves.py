"""The designs that a sweep compares, from its flag `methods`."""

import re
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, field, replace
from typing import Any

from ...common.antennas import Antennas
from ...common.checks import switch
from ...precoding.methods import Method, Streams, method_name, method_options
from ..flags import named_values, parse_literal

SETTINGS = ("antennas", "streams", "receiver", "balance")


@dataclass(frozen=True)
class Curve:
    """One design at every point. Apart from `label` and `antennas`, these go to `design()`."""

    label: str
    method: Method
    antennas: Antennas | None = None  # by default 2,2 or the channel file's
    streams: Streams = None
    receiver: str = "mmse"
    balance: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)

    def with_options(self, options: Mapping[str, Any]) -> "Curve":
        """Those that its method has, and that it does not set itself."""
        taken = {k: v for k, v in options.items() if k in method_options(self.method)}
        return replace(self, options=taken | dict(self.options))


def parse_curves(methods: Any, shared: dict[str, Any], varied: Set[str]) -> list[Curve]:
    """From text, a function, a list of either, or a dict of them by label.

    An entry such as "direct(objective=rate)" has its own options, or its own of the `SETTINGS`,
    but none that is `varied`.
    """
    entries = methods if isinstance(methods, list | tuple | Mapping) else [methods]
    if isinstance(entries, Mapping):
        return [_curve(str(label), entry, shared, varied) for label, entry in entries.items()]
    single = (
        part for each in entries for part in (_split(each) if isinstance(each, str) else [each])
    )
    return [
        _curve(method_name(getattr(each, "func", each)), each, shared, varied) for each in single
    ]


def _curve(label: str, entry: Any, shared: dict[str, Any], varied: Set[str]) -> Curve:
    own: dict[str, Any] = {}
    if isinstance(entry, str) and (found := re.fullmatch(r"(.*?\w)\s*\((\s*\w+\s*=.*)\)", entry)):
        texts = named_values(label, _pairs(found[2]), "direct(objective=rate)")
        entry, own = found[1], {name: parse_literal(text) for name, text in texts.items()}
    for name in own.keys() & varied:
        raise ValueError(f"{label} sets its own {name}, which --vary would change")
    if "balance" in own:
        own["balance"] = switch("balance", own["balance"])
    settings = {name: own.pop(name) for name in SETTINGS if name in own}
    for name in own.keys() - set(method_options(entry)):
        taken = ", ".join(method_options(entry)) or "none"
        raise ValueError(f"{label}: it has no option {name!r}; it takes {taken}")
    return Curve(label, entry, **shared | settings, options=own)


def _pairs(text: str) -> list[str]:
    """Each NAME=VALUE. A value may hold commas, as in antennas=2,4."""
    pairs: list[str] = []
    for part in _split(text):
        pairs.append(part if "=" in part else f"{pairs.pop()},{part}")
    return pairs


def _split(text: str) -> Iterator[str]:
    """At the commas that are outside all brackets."""
    depth, start = 0, 0
    for place, letter in enumerate(f"{text},"):
        depth += (letter in "([") - (letter in ")]")
        if letter == "," and depth == 0 and text[start:place].strip():
            yield text[start:place].strip()
            start = place + 1
    if start <= len(text):
        raise ValueError(
            f"--methods takes names and commas, such as none,direct(objective=rate), not {text!r}"
        )
