"""`twrelay convert`."""

import shlex
from pathlib import Path
from typing import Any, Optional

import typer
from rich.table import Column, Table

from . import options, terminal


def _spec(meaning: str) -> Any:
    return typer.Option(None, metavar="SPEC", help=meaning, show_default=False)


def convert(
    file: Path = typer.Argument(
        ..., help="A NumPy, MATLAB, Octave, HDF5 or CSV file.", show_default=False
    ),
    h1: Optional[str] = _spec(
        "Source 1 to relay: a variable, a.b or an HDF5 path, and perhaps a NumPy index such as "
        "0:13 in square brackets. OTHER_FILE:NAME takes it from another file."
    ),
    h2: Optional[str] = _spec("Source 2 to relay."),
    g1: Optional[str] = _spec("Relay to source 1; h1 transposed by default."),
    g2: Optional[str] = _spec("Relay to source 2; h2 transposed by default."),
    subcarriers: Optional[str] = _spec("The subcarriers' indices."),
    axes: Optional[str] = typer.Option(
        None,
        metavar="NAMES",
        help="What each axis is, in the order that the listing shows: realisation, subcarrier, rx, "
        "tx, complex for (real, imaginary), or - to take the first.",
        show_default=False,
    ),
    drop_bins: Optional[str] = typer.Option(
        None,
        metavar="BINS",
        help="Subcarriers to leave out, such as -32:-29,0.",
        show_default=False,
    ),
    out: Optional[Path] = typer.Option(
        None, metavar="OUT.npz", help="The channel file to write.", show_default=False
    ),
    as_json: bool = options.JSON,
) -> None:
    """List a file's variables, or make a channel file of them."""
    specs = options.given(h1=h1, h2=h2, g1=g1, g2=g2, subcarriers=subcarriers)
    with terminal.checking_input():
        from ..files.channels import convert as work

        if out:
            result = work.convert(file, specs, axes, drop_bins, out)
        elif specs or axes or drop_bins:
            raise ValueError("give --out OUT.npz, for the channel file to write")
        else:
            result = work.list_variables(file)
    if as_json:
        terminal.print_json(result)
    elif out:
        _print_written(result)
    else:
        _print_listing(file, result)


def _print_written(result: dict[str, Any]) -> None:
    from ..common.antennas import as_product

    transposed = "".join(f"; {g} is h{g[1]} transposed" for g in result["transposed"])
    print(
        f"Wrote {result['out']}: {as_product(result['antennas'])} antennas, "
        f"{result['realisations']} realisations of {result['subcarriers']} subcarriers{transposed}"
    )


def _print_listing(file: Path, result: dict[str, Any]) -> None:
    table = Table(*(Column(name, overflow="fold") for name in ("Variable", "Shape", "Kind")))
    for each in result["variables"]:
        table.add_row(each["name"], str(tuple(each["shape"])), each["kind"])
    terminal.console().print(table)
    if not result["complete"]:
        print(f"Only the first {len(result['variables'])} are listed.")
    print(
        "To make a channel file, name two arrays and their axes, as in:\n"
        f"  twrelay convert {shlex.quote(str(file))} --h1 'NAME[:10]' --h2 'NAME[10:20]' "
        "--axes realisation,subcarrier,rx,tx --out OUT.npz"
    )
