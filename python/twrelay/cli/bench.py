"""`twrelay bench`."""

from dataclasses import asdict
from typing import Any, Optional

import typer
from rich.table import Column, Table

from . import options, terminal


def bench(
    names: Optional[list[str]] = typer.Argument(
        None, metavar="[NAME]...", help="Benchmarks to run, such as solver.", show_default="all"
    ),
    quick: bool = typer.Option(False, "--quick", help="Fewer cases, and rougher figures."),
    list_only: bool = typer.Option(False, "--list", help="Name the benchmarks, and run none."),
    as_json: bool = options.JSON,
) -> None:
    """Measure CPU time on this machine, against a baseline in the same run."""
    with terminal.checking_input():
        with terminal.loading_modules():
            from ..experiments.bench import BENCHMARKS, chosen_benchmarks, run_benchmark
            from ..experiments.bench.timing import processor_name

        titles = {name: BENCHMARKS[name] for name in chosen_benchmarks(names or [])}
    if list_only:
        if as_json:
            terminal.print_json({"benchmarks": titles})
        else:
            print("\n".join(f"{name:12}{title}" for name, title in titles.items()))
        return

    rows: list[dict[str, Any]] = []
    interrupted = False
    try:
        with terminal.running(), terminal.progress_bar("Benchmarks", hidden=as_json) as progress:
            for done, name in enumerate(titles):
                progress(done, len(titles))
                for timing in run_benchmark(name, quick):
                    rows.append({"benchmark": name, **asdict(timing)})
            progress(len(titles), len(titles))
    except KeyboardInterrupt:
        interrupted = True
    if as_json:
        terminal.print_json({"processor": processor_name(), "quick": quick, "rows": rows})
    else:
        terminal.console().print(f"CPU time on {processor_name()}")
        for name, title in titles.items():
            _print_table(title, [row for row in rows if row["benchmark"] == name])
    if interrupted:
        terminal.exit_interrupted(f"{len(rows)} timings were finished")


def _print_table(title: str, rows: list[dict[str, Any]]) -> None:
    if not rows:
        return
    figures = (Column(header, justify="right") for header in ("CPU time", "speed-up"))
    table = Table("case", "variant", *figures, title=title)
    for row in rows:
        table.add_row(
            row["case"],
            row["variant"],
            f"{_duration(row['cpu_seconds'])}/{row['unit']}",
            "baseline" if row["variant"] == row["baseline"] else f"{_rounded(row['speedup'])}×",
        )
    terminal.console().print(table)


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def _duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{_rounded(seconds / size)} {unit}"
    return f"{_rounded(seconds / 1e-9)} ns"
