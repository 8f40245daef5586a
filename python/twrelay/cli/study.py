"""`twrelay study`."""

from contextlib import closing
from pathlib import Path
from typing import Optional

import typer
from rich.table import Column, Table

from . import options, terminal


def study(
    name: str = typer.Argument(
        ...,
        metavar="NAME",
        help="loss, impairments, doppler, lock, imbalance, goodput, adaptation or protocols.",
    ),
    out: Path = typer.Option("studies", metavar="DIR", help="Receives the results and the runs."),
    channels: Optional[int] = typer.Option(
        None, metavar="COUNT", help="Seeds for each row.", show_default="the study's"
    ),
    antennas: Optional[str] = typer.Option(
        None, metavar="N,M", help="Study this link.", show_default="the study's"
    ),
    streams: Optional[str] = options.STREAMS,
    protocol: Optional[int] = options.PROTOCOL,
    preset: Optional[str] = options.PRESET,
    quick: bool = typer.Option(False, "--quick", help="Two channels, and fewer or shorter runs."),
    picture_format: str = options.FORMAT,
    recompute: bool = options.RECOMPUTE,
    workers: Optional[int] = options.WORKERS,
    scheduler: Optional[str] = options.SCHEDULER,
    as_json: bool = options.JSON,
) -> None:
    """Measure the OFDM link over many channels. The same command resumes."""
    with terminal.checking_input():
        with terminal.loading_modules():
            from ..experiments.engine.workers.where import Where
            from ..experiments.flags import parse_antennas, parse_streams
            from ..experiments.studies.command import StudyRun

        where = Where(workers, scheduler)
        link = {
            "antennas": parse_antennas(antennas),
            "streams": parse_streams(streams),
            "numerology": options.given(protocol=protocol, preset=preset),
        }
        run = StudyRun(name, out, channels, quick, picture_format, recompute, **link)
    try:
        with closing(run), terminal.running(), terminal.progress_bar("Runs", as_json) as progress:
            run.execute(where, progress)
            report = run.write()
    except KeyboardInterrupt:
        terminal.exit_interrupted("the same command resumes")
    if as_json:
        terminal.print_json(report)
        return
    columns = run.study.columns
    headings = (
        Column(text, justify="right" if form else "left") for text, form in columns.values()
    )
    caption = f"Channels: {report['channels']}"
    table = Table("link", *headings, title=run.study.title, caption=caption)
    for row in report["rows"]:
        cells = ("–" if row[k] is None else format(row[k], columns[k][1]) for k in columns)
        table.add_row(row["link"], *cells)
    terminal.console().print(table)
    print(f"Wrote {' and '.join(report['files'])}")
