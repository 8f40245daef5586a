"""Checks an installation, a configuration and radios. Each finding says what to change."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Level = Literal["ok", "warning", "error"]
Settings = dict[str, dict[str, Any]]  # by table and key of the TOML file


@dataclass(frozen=True)
class Finding:
    check: str
    level: Level
    found: str
    change: str = ""
    settings: Settings = field(default_factory=dict)  # the change, as far as it is one of keys
    node: str | None = None  # on whose radio it was measured


def _in_words(settings: Settings) -> str:
    parts = [
        f"{key} = {f'{value:.9g}' if isinstance(value, float) else json.dumps(value)} "
        f"under [{table}]"
        for table, keys in settings.items()
        for key, value in keys.items()
    ]
    return f"set {', '.join(parts)}" if parts else ""


def worded(findings: list[Finding], further: Settings) -> list[Finding]:
    """Puts each one's settings in the place of the {} in its `change`.

    The first advice also gets `further`, and those of the errors, so that one round mends all.
    """
    first = first_advice(each for each in findings if each.settings)
    wanted = [each.settings for each in findings if each.level == "error"] + [further]

    def word(finding: Finding) -> Finding:
        settings = {table: dict(keys) for table, keys in finding.settings.items()}
        for table, keys in (item for each in wanted if finding is first for item in each.items()):
            settings[table] = settings.get(table, {}) | keys | settings.get(table, {})
        change = finding.change.replace("{}", _in_words(settings))
        return replace(finding, change=change, settings=settings)

    return list(map(word, findings))


def first_advice(findings: Iterable[Finding]) -> Finding | None:
    """The first error; or else the first warning, with those from a radio ahead."""
    faults = [each for each in findings if each.level != "ok"]
    faults.sort(key=lambda each: (each.level != "error", not each.node))
    return faults[0] if faults else None
