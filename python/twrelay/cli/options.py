"""Flags that several subcommands share."""

import typer

ANTENNAS = typer.Option(
    None, metavar="N,M", help="Antennas at each source and at the relay.", show_default="2,2"
)
STREAMS = typer.Option(
    None, metavar="D", help="Streams per source: D, or D1,D2.", show_default="min(N, M)"
)
METHOD = typer.Option("direct", metavar="NAME", help="The precoder design, such as direct or none.")
SEED = typer.Option(0, metavar="S", help="The same seed gives the same result.")
SNR = typer.Option(20.0, metavar="DB", help="Every τ/σ², for channels of unit mean power.")
NORMALIZE = typer.Option(False, "--normalize", help="Scale a file's channels to unit mean power.")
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
