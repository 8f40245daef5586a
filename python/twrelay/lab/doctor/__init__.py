"""Checks an installation, a configuration and a radio. Each finding says what to change."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    check: str
    level: Literal["ok", "warning", "error"]
    found: str
    change: str = ""
