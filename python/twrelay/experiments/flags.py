"""Reads flags as the commands get them, as text, or as their functions do."""

import ast
import difflib
import os
import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..common.antennas import Antennas, check_antennas
from ..common.checks import switch
from ..files.channels import ChannelFile
from ..precoding.methods import NOT_OPTIONS

MAX_VALUES = 1000
SWITCHES = {
    *("balance", "normalize", "independent", "reciprocal", "stale_receivers"),
    *("per_channel", "recompute", "one_way", "no_fallback"),
}


def dashed(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def given_flags(flags: Mapping[str, Any], known: Collection[str], command: str) -> dict[str, Any]:
    """Without those that are None, which stands for the default."""
    for name in flags:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(known)}"
            raise ValueError(f"{command} has no flag {name!r}; {hint}")
    plain = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in flags.items()
    }
    given = {name: value for name, value in plain.items() if value is not None}
    if not isinstance(channel := given.get("channel", ""), str | os.PathLike | ChannelFile):
        raise ValueError(
            "channel is a file's name or what load_channels returns, not "
            f"{type(channel).__name__}; np.savez(name, h1=…, h2=…) makes such a file"
        )
    if not isinstance(out := given.get("out", ""), str | os.PathLike):
        raise ValueError(f"out is a folder's name, not {out!r}")
    return given | {name: switch(name, given[name]) for name in given.keys() & SWITCHES}


def _whole_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        return []


def parse_antennas(value: Any) -> Antennas | None:
    if isinstance(value, str):
        if len(counts := _whole_numbers(value)) not in (2, 3):
            raise ValueError(
                f"--antennas takes two whole numbers, such as 2,4, or three, not {value!r}"
            )
        return check_antennas(counts)
    return None if value is None else check_antennas(value)


def parse_streams(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    counts = _whole_numbers(value)
    if len(counts) not in (1, 2):
        raise ValueError(f"--streams takes one or two whole numbers, such as 2,1, not {value!r}")
    return counts[0] if len(counts) == 1 else (counts[0], counts[1])


def parse_decibels(flag: str, value: Any) -> Any:
    """Text becomes one number, or a tuple of them."""
    if not isinstance(value, str):
        return value
    try:
        numbers = tuple(float(part) for part in value.split(","))
    except ValueError:
        raise ValueError(f"{flag} takes dB, such as 50 or 50,56, not {value!r}") from None
    return numbers[0] if len(numbers) == 1 else numbers


def named_values(flag: str, value: Any, example: str, last_wins: bool = False) -> dict[str, Any]:
    """From a dict, from NAME=TEXT, or from a list of those. The text stays text."""
    if isinstance(value, Mapping):
        return dict(value)
    pairs = {}
    for pair in value if isinstance(value, list | tuple) else [] if value is None else [value]:
        name, equals, text = pair.partition("=") if isinstance(pair, str) else ("", "", "")
        name = name.strip().lstrip("-").replace("-", "_")
        if not equals or not name.isidentifier():
            raise ValueError(f"{flag} takes NAME=VALUE, such as {example}, not {pair!r}")
        if name in pairs and not last_wins:
            raise ValueError(f"{flag} has {name} twice")
        pairs[name] = text.strip()
    return pairs


def parse_options(value: Any) -> dict[str, Any]:
    """A method's options. Text becomes a number or another Python literal if it can."""
    options = named_values("--option", value, "rounds=100", last_wins=True)
    for name in options.keys() & NOT_OPTIONS:
        raise ValueError(f"--option is for a method's own options, and {name} is not one")
    return (
        options if isinstance(value, Mapping) else {k: parse_literal(v) for k, v in options.items()}
    )


def parse_literal(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text


def parse_values(flag: str, value: Any, words: bool = False) -> list[Any]:
    """An axis of a sweep, from one number, a sequence, or text such as 0:30:5,40.

    With `words`, also from text such as qpsk,16qam, in which no part is a number.
    """
    if isinstance(value, str):
        parts = [parse_literal(part.strip()) for part in value.split(",")]
        are_words = all(isinstance(part, bool) or _is_word(part) for part in parts)
        values = parts if words and are_words else _from_text(flag, value)
    elif isinstance(value, Real) or not np.iterable(value):
        values = [value]
    else:
        values = [each for each, _ in zip(value, range(MAX_VALUES + 1), strict=False)]
    values = [
        each.tolist() if isinstance(each, np.ndarray | np.generic) else each for each in values
    ]
    if not 1 <= len(values) <= MAX_VALUES:
        raise ValueError(f"{flag} must have 1 to {MAX_VALUES} values")
    if any(each in values[:place] for place, each in enumerate(values)):
        raise ValueError(f"{flag} holds a value twice")
    return values


def _is_word(part: Any) -> bool:
    return isinstance(part, str) and bool(re.fullmatch(r"(?!nan$|inf$)\d*[a-zA-Z][\w./-]*", part))


def _from_text(flag: str, text: str) -> list[Any]:
    """In decimal arithmetic, so that 0:0.3:0.1 ends on 0.3. All are int if all are whole."""
    values: list[Decimal] = []
    for part in text.split(","):
        try:
            numbers = [Decimal(repr(float(number))) for number in part.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3) or not all(number.is_finite() for number in numbers):
            raise ValueError(
                f"{flag} takes FIRST:LAST:STEP, a list or one value, such as 0:30:5, not {text!r}"
            )
        first, last, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], Decimal(1))
        if step == 0 or (last - first) / step < 0:
            raise ValueError(f"{flag} {part}: the step does not lead from the first to the last")
        count = int((last - first) / step) + 1
        if len(values) + count > MAX_VALUES:
            raise ValueError(f"{flag} {part} makes more than {MAX_VALUES} values")
        values += [first + index * step for index in range(count)]
    whole = all(each == each.to_integral_value() and abs(each) < 2**53 for each in values)
    return list(map(int if whole else float, values))
