"""`twrelay figures`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Optional

import typer
from rich.table import Table

from . import options, terminal


def figures(
    out: Path = typer.Option("figures", metavar="DIR", help="Receives the figures and their data."),
    quick: bool = typer.Option(False, "--quick", help="Fewer channels: about a minute."),
    scale: float = typer.Option(1.0, metavar="FACTOR", help="Multiplies the numbers of channels."),
    seed: int = options.SEED,
    workers: Optional[int] = options.WORKERS,
    scheduler: Optional[str] = options.SCHEDULER,
    as_json: bool = options.JSON,
) -> None:
    """Draw the paper's eight result figures, and check its claims."""
    with terminal.checking_input():
        from ..experiments.figures.making import FigureRun

        run = FigureRun(out, quick, scale, seed, scheduler, workers)
    if run.resumes and not as_json:
        print(f"Resuming from {run.data}; delete it to start afresh", file=sys.stderr)
    try:
        with closing(run), terminal.running(), terminal.progress_bar("Tasks", as_json) as progress:
            report = run.execute(progress)
    except KeyboardInterrupt:
        terminal.exit_interrupted("the same command resumes")
    if as_json:
        terminal.print_json(report)
        return
    table = Table("The paper's claim", "Holds", "Measured", show_lines=True)
    for claim in report["claims"]:
        table.add_row(claim["claim"], "yes" if claim["holds"] else "no", claim["measured"])
    terminal.console().print(table)
    print(f"Wrote {len(report['figures'])} figures and claims.md in {out}")
