"""`twrelay study`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, Optional

import typer
from rich import box
from rich.table import Table

from . import options, terminal

if TYPE_CHECKING:
    from ..experiments.studies.study import Study


def study(
    name: str = typer.Argument(
        ...,
        metavar="NAME",
        help="loss, impairments, doppler, lock, imbalance, goodput, adaptation, distortion, "
        "room or protocols.",
    ),
    out: Path = typer.Option(
        "studies", metavar="DIR", help="The folder for the results and the runs."
    ),
    channels: Optional[int] = typer.Option(
        None, metavar="COUNT", help="Random channels for each row.", show_default="the study's"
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
    terminal.console().print(_table(run.study, report))
    print(f"Wrote {' and '.join(report['files'])}")


def _cell(value: Any, form: str) -> str:
    """What rounds to zero has no sign. The format's own `z` needs Python 3.11."""
    text = "–" if value is None else format(value, form)
    return text if text.strip("-0.") else text.lstrip("-")


def _table(study: "Study", report: dict[str, Any]) -> Table:
    """Each column is as wide as its longest word, so that every study fits 80 columns uncut."""
    caption = f"Channels: {report['channels']}"
    table = Table(title=study.title, caption=caption, box=box.SIMPLE_HEAD, padding=0)
    columns = []
    for key, (heading, form) in ({"link": ("link", "")} | study.columns).items():
        cells = [_cell(row[key], form) for row in report["rows"]]
        width = max(len(text) for text in (*heading.split(), *cells))
        table.add_column(heading, justify="right" if form else "left", width=width)
        columns.append(cells)
    for line in zip(*columns, strict=True):
        table.add_row(*line)
    return table
