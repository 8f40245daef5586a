"""`twrelay experiment`."""

import signal
from contextlib import closing
from pathlib import Path

import typer

from . import options, terminal
from .sweep_table import print_table


def experiment(
    config: Path = typer.Argument(
        options.DEFAULT_CONFIG, help="A TOML file with an experiment table."
    ),
    out: Path = typer.Option(
        ..., metavar="DIR", help="The folder for tables and plots. The same command resumes."
    ),
    format: str = options.FORMAT,
    as_json: bool = options.JSON,
) -> None:
    """Start the three nodes, step gains, methods and MCS, and plot what they measure."""
    terminal.interrupt_once(signal.SIGTERM, signal.SIGHUP)
    with terminal.checking_input(), terminal.stdout_to_stderr():
        with terminal.loading_modules():
            from ..lab.experiment.command import ExperimentCommand

        command = ExperimentCommand(config, out, format)

    interrupted = False
    with closing(command):
        try:
            with terminal.running(
                lambda: [_kept(command.done, command.total)] * bool(command.done)
            ):
                try:
                    command.start()
                except ValueError as cause:
                    terminal.warn(cause)
                    raise SystemExit(terminal.BAD_INPUT) from None
                with terminal.progress_bar("Visits", hidden=as_json) as progress:
                    command.execute(progress)
        except KeyboardInterrupt:
            interrupted = True
    report = dict(command.result())
    if as_json:
        terminal.print_json(report)
    else:
        print_table(report)
    if interrupted:
        terminal.exit_interrupted(_kept(command.done, command.total))
    if not as_json:
        terminal.console().print(f"\n{out} has {', '.join(command.files)}")
    if all(row["failed"] == 1 for row in report["rows"]):
        terminal.fail(terminal.FAILED, "the link never came up: run `twrelay doctor link`")


def _kept(done: int, total: int) -> str:
    return f"{done} of {total} visits are kept, and the same command goes on from there"
