"""`twrelay air`."""

import signal
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Optional

import typer
from rich.table import Table

from . import node_status, options, terminal
from .air_conditions import condition_lines

_COLUMNS = {
    "Bursts": "bursts",
    "Late": "late_bursts",
    "Contract errors": "contract_errors",
    "Overflows": "overflows",
}


def air(
    config: Path = typer.Argument(options.DEFAULT_CONFIG, help="The link's TOML file."),
    # As `node` and `doctor` take it.
    config_flag: Optional[Path] = typer.Option(None, "--config", "-c", hidden=True),
    speed: Optional[float] = typer.Option(
        None, metavar="X", help="Air time over wall time, up to 1.", show_default="the file's, or 1"
    ),
    adapt: bool = typer.Option(
        False, "--adapt", help="Slow the clock further while the nodes cannot keep up."
    ),
    duration: Optional[float] = typer.Option(
        None, metavar="S", help="Stop after this much air time.", show_default="until Ctrl-C"
    ),
    interference: Optional[float] = options.optional(
        None, "RATE", options.INTERFERENCE_HELP, "the file's, or 0"
    ),
    path_loss: Optional[str] = options.optional(
        None, "DB", "Each source's loss to the relay, or L1,L2. It replaces snr.", "the file's"
    ),
    as_json: bool = options.JSON,
) -> None:
    """Run the emulated air, with three virtual USRPs for `twrelay node` or any UHD program."""
    terminal.interrupt_once(signal.SIGTERM)
    with ExitStack() as stack:
        with terminal.checking_input(), terminal.stdout_to_stderr():
            with terminal.loading_modules():
                from ..experiments.flags import parse_decibels
                from ..lab.air_socket import listening, socket_path
                from ..lab.config import load_config
                from ..lab.virtual_air import VirtualAir

            loaded = load_config(config_flag or config)
            loaded.air.update(options.given(interference=interference))
            if path_loss is not None:
                loaded.air.pop("snr", None)
                loaded.air["path_loss"] = parse_decibels("--path-loss", path_loss)
            path = socket_path(loaded)
            virtual = VirtualAir(loaded, speed, duration, adapt)
            listener = stack.enter_context(listening(path))
            print(f"twrelay: the air is at {path}", file=sys.stderr)
        with (
            suppress(KeyboardInterrupt),
            terminal.running(),
            node_status.live_line(as_json, _status_line) as show,
        ):
            virtual.serve(listener, lambda status: show(status, []))

    status = virtual.status()
    if as_json:
        terminal.print_json(status)
        return
    table = Table("Node", *_COLUMNS, title=_heading(status))
    for node, counters in status["nodes"].items():
        table.add_row(node, *(str(counters[key]) for key in _COLUMNS.values()))
    terminal.console().print(table)
    print("\n".join([f"Three {status['radio']} radios", *condition_lines(status)]))


def _heading(status: dict[str, Any]) -> str:
    return f"air {status['seconds']:.1f} s at {status['speed']:.2f}×"


def _status_line(status: dict[str, Any]) -> str:
    parts = [_heading(status)]
    for node, counters in status["nodes"].items():
        sent = f"{counters['bursts']} sent, {counters['late_bursts']} late"
        parts.append(f"{node} {sent if counters['open'] else 'off'}")
    return " | ".join(parts)
