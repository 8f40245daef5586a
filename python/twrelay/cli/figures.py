"""`twrelay figures`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Optional

import typer
from rich.table import Table

from . import options, terminal


def figures(
    names: Optional[list[str]] = typer.Argument(
        None,
        metavar="[NAME]...",
        help="convergence, starts_2x2, starts_4x4, mse, ber, ber_relay_antennas, ber_relay_only or "
        "ber_single_stream.",
        show_default="all",
    ),
    out: Path = typer.Option(
        "figures", metavar="DIR", help="The folder for the figures and their data."
    ),
    quick: bool = typer.Option(False, "--quick", help="Use fewer channels."),
    scale: float = typer.Option(1.0, metavar="FACTOR", help="Multiplies the numbers of channels."),
    seed: int = options.SEED,
    picture_format: str = options.FORMAT,
    recompute: bool = options.RECOMPUTE,
    workers: Optional[int] = options.WORKERS,
    scheduler: Optional[str] = options.SCHEDULER,
    as_json: bool = options.JSON,
) -> None:
    """Draw the paper's eight result figures, and check its claims."""
    with terminal.checking_input():
        with terminal.loading_modules():
            from ..experiments.engine.workers.where import Where
            from ..experiments.figures.making import FigureRun

        where = Where(workers, scheduler)
        run = FigureRun(out, names or (), quick, scale, seed, picture_format, recompute)
    if run.resumes and not as_json:
        print(f"Resuming from {run.data}", file=sys.stderr)
    try:
        with closing(run), terminal.running(), terminal.progress_bar("Tasks", as_json) as progress:
            report = run.execute(where, progress)
    except KeyboardInterrupt:
        terminal.exit_interrupted("the same command resumes")
    if as_json:
        terminal.print_json(report)
        return
    table = Table("The paper's claim", "Holds", "Measured", show_lines=True)
    for claim in report["claims"]:
        table.add_row(claim["claim"], "yes" if claim["holds"] else "no", claim["measured"])
    terminal.console().print(table)
    written = (
        ", ".join(report["figures"]) if names else f"{len(report['figures'])} figures and claims.md"
    )
    print(f"Wrote {written} in {out}")
