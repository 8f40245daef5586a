"""Flags that several subcommands share."""

import ast
from pathlib import Path
from typing import Any

import typer

ANTENNAS = typer.Option(
    None, metavar="N,M", help="Antennas at each source and at the relay.", show_default="2,2"
)
STREAMS = typer.Option(
    None, metavar="D", help="Streams per source: D, or D1,D2.", show_default="min(N, M)"
)
METHOD = typer.Option(
    "direct",
    metavar="NAME",
    help="direct, iterative, parallel, parallel-uniform, selection, relay-zf, relay-mmse, none, "
    "or your own as FILE.py:FUNCTION.",
)
OPTION = typer.Option(
    None,
    "--option",
    metavar="NAME=VALUE",
    help="A method's option, such as rounds=100. Repeatable.",
)
BALANCE = typer.Option(False, "--balance", help="Give each source's streams equal MSE.")
NO_FALLBACK = typer.Option(
    False, "--no-fallback", help="Keep the method even if its CSI is too stale for it."
)
ESTIMATOR = typer.Option(
    None, metavar="FILE.py:FUNCTION", help="Your own channel estimator.", show_default=False
)
RECEIVER = typer.Option("mmse", metavar="mmse|zf", help="The decoder at each source.")
SEED = typer.Option(0, metavar="S", help="The same seed gives the same result.")
SNR = typer.Option(20.0, metavar="DB", help="Every τ/σ², for channels of unit mean power.")
NORMALIZE = typer.Option(False, "--normalize", help="Scale a file's channels to unit mean power.")
WORKERS = typer.Option(
    None, metavar="COUNT", help="Local processes.", show_default="one for each core"
)
SCHEDULER = typer.Option(
    None, metavar="ADDRESS", help="Run on this Dask cluster.", show_default=False
)
DEFAULT_CONFIG = Path("twrelay.toml")
CONFIG = typer.Option(
    DEFAULT_CONFIG, "--config", "-c", metavar="FILE", help="The link's TOML file."
)
RECEIVE = typer.Option(None, metavar="FILE", help="Where to write the partner's file.")
LOG = typer.Option(
    None, metavar="FILE", help="Append the test pattern's JSON lines here.", show_default="stdout"
)
RECORD_CSI = typer.Option(
    None, metavar="FILE.npz", help="At the relay: keep the estimated CSI as a channel file."
)
JSON = typer.Option(False, "--json", help="Print one JSON object and nothing else.")


def _whole_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        return []


def parse_antennas(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    counts = _whole_numbers(text)
    if len(counts) != 2:
        raise ValueError(f"--antennas takes two whole numbers, such as 2,4, not {text!r}")
    return counts[0], counts[1]


def parse_streams(text: str | None) -> int | tuple[int, int] | None:
    if text is None:
        return None
    counts = _whole_numbers(text)
    if len(counts) not in (1, 2):
        raise ValueError(f"--streams takes one or two whole numbers, such as 2,1, not {text!r}")
    return counts[0] if len(counts) == 1 else (counts[0], counts[1])


def parse_options(pairs: list[str] | None) -> dict[str, Any]:
    """A value is a number or another Python literal if it can be, and text otherwise."""
    from ..precoding.methods import NOT_OPTIONS

    parsed = {}
    for pair in pairs or []:
        name, equals, text = pair.partition("=")
        if not equals or not name.isidentifier():
            raise ValueError(f"--option takes NAME=VALUE, such as rounds=100, not {pair!r}")
        if name in NOT_OPTIONS:
            raise ValueError(f"--option is for a method's own options, and {name} is not one")
        try:
            parsed[name] = ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            parsed[name] = text
    return parsed


def fallback(no_fallback: bool) -> dict[str, bool]:
    """As an option of the controller."""
    return {"fallback": False} if no_fallback else {}
