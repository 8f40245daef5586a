"""`twrelay doctor`."""

import signal
from dataclasses import asdict
from enum import Enum
from pathlib import Path
from typing import Optional

import typer
from rich.table import Table
from rich.text import Text

from ..lab.doctor import Finding, first_advice
from . import options, terminal

_COLOURS = {"ok": "green", "warning": "yellow", "error": "red"}


class Patient(str, Enum):
    source1 = "source1"
    source2 = "source2"
    relay = "relay"
    link = "link"


def doctor(
    role: Optional[Patient] = typer.Argument(
        None, help="Also run this node for a moment, or with link all three. They transmit."
    ),
    config: Optional[Path] = typer.Option(
        None, "--config", "-c", metavar="FILE", help="Check this TOML file too."
    ),
    seconds: float = typer.Option(
        3.0, metavar="S", help="How long to run them; six round trips at least."
    ),
    as_json: bool = options.JSON,
) -> None:
    """Check the installation, a configuration and the radios, and say what to change first."""
    terminal.interrupt_once(signal.SIGTERM, signal.SIGHUP)
    with terminal.checking_input(), terminal.stdout_to_stderr():
        if not 0 < seconds <= 600:
            raise ValueError(f"--seconds must be above 0 and at most 600, not {seconds}")
        path = config or (
            options.DEFAULT_CONFIG if role or options.DEFAULT_CONFIG.exists() else None
        )
        findings = _examine(path, role, seconds)

    is_ok, advice = all(each.level != "error" for each in findings), first_advice(findings)
    if as_json:
        listed = list(map(asdict, findings))
        terminal.print_json({"ok": is_ok, "advice": advice and asdict(advice), "findings": listed})
    else:
        _print(findings, advice, names_nodes=role is Patient.link)
    if not is_ok:
        raise typer.Exit(terminal.FAILED)


def _examine(path: Path | None, role: Patient | None, seconds: float) -> list[Finding]:
    with terminal.loading_modules():
        from ..lab.doctor.first_contact import check_first_contact
        from ..lab.doctor.installation import check_installation

    findings = list(check_installation())
    if not path or any(each.level == "error" for each in findings):
        return [*findings, *check_first_contact()]
    from ..lab.air_socket import is_virtual
    from ..lab.config import load_config
    from ..lab.doctor.configuration import check_configuration
    from ..lab.doctor.radio import check_radio

    loaded = load_config(path)
    if not all(is_virtual(each) or "addr" in each.given_args for each in loaded.radios.values()):
        findings += check_first_contact()
    findings += check_configuration(loaded)
    return findings + (check_radio(loaded, role.value, seconds) if role else [])


def _print(findings: list[Finding], advice: Finding | None, names_nodes: bool) -> None:
    table = Table("Check", "")
    table.add_column("Found, and what to change", overflow="fold")
    for each in findings:
        check = f"{each.node}: {each.check}" if each.node and names_nodes else each.check
        text = Text(each.found) + Text(f"\n→ {each.change}" if each.change else "", "bold")
        table.add_row(check, Text(each.level, _COLOURS[each.level]), text)
    terminal.console().print(table)
    if advice:
        place = f"{advice.node}: " if advice.node else ""
        first = Text(f"First: {place}{advice.found}\n") + Text(f"→ {advice.change}", "bold")
        terminal.console().print(first)
