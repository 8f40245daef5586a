"""`twrelay doctor`."""

from dataclasses import asdict
from pathlib import Path
from typing import Optional

import typer
from rich.table import Table
from rich.text import Text

from . import options, terminal
from .node import Role

_COLOURS = {"ok": "green", "warning": "yellow", "error": "red"}


def doctor(
    role: Optional[Role] = typer.Argument(
        None, help="Also run this node for a moment, on its radio. It transmits."
    ),
    config: Optional[Path] = typer.Option(
        None, "--config", "-c", metavar="FILE", help="Check this TOML file too."
    ),
    seconds: float = typer.Option(3.0, metavar="S", help="How long to run the node."),
    as_json: bool = options.JSON,
) -> None:
    """Check the installation, a configuration and a radio, and say what to change."""
    with terminal.checking_input(), terminal.stdout_to_stderr():
        with terminal.loading_modules():
            from ..lab.doctor.installation import check_installation

        if not 0 < seconds <= 600:
            raise ValueError(f"--seconds must be above 0 and at most 600, not {seconds}")
        findings = list(check_installation())
        usable = all(finding.level != "error" for finding in findings)
        path = config or (
            options.DEFAULT_CONFIG if role or options.DEFAULT_CONFIG.exists() else None
        )
        if path and usable:
            from ..lab.config import load_config
            from ..lab.doctor.configuration import check_configuration
            from ..lab.doctor.radio import check_radio

            loaded = load_config(path)
            findings += check_configuration(loaded)
            if role:
                findings += check_radio(loaded, role.value, seconds)

    errors = sum(finding.level == "error" for finding in findings)
    if as_json:
        terminal.print_json({"ok": not errors, "findings": list(map(asdict, findings))})
    else:
        table = Table("Check", "")
        table.add_column("Found, and what to change", overflow="fold")
        for each in findings:
            text = Text(each.found) + Text(f"\n→ {each.change}" if each.change else "", "bold")
            table.add_row(each.check, Text(each.level, _COLOURS[each.level]), text)
        terminal.console().print(table)
    if errors:
        raise typer.Exit(terminal.FAILED)
