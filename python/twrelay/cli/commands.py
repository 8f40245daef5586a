"""The subcommands. They import what they need when they run, to keep --help quick."""

import typer

from .. import __version__
from . import terminal
from .air import air
from .bench import bench
from .convert import convert
from .design import design
from .doctor import doctor
from .experiment import experiment
from .figures import figures
from .grc import grc
from .loopback import loopback
from .node import node
from .replay import replay
from .soak import soak
from .study import study
from .sweep import sweep

app = typer.Typer(
    help="MIMO two-way relaying with minimum-MSE precoding.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    loopback,
    node,
    air,
    replay,
    doctor,
    experiment,
    grc,
    design,
    convert,
    sweep,
    figures,
    study,
    bench,
    soak,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"twrelay {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    context.with_resource(terminal.showing_notices())
