"""MIMO two-way relaying with minimum-MSE precoding. What is not exported here is private."""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

from .bindings import uhd_plugin

__version__ = "0.2.0"

uhd_plugin.offer()

# Loaded on first use, so that `twrelay --help` and a NumPy-only design do not wait for GNU Radio.
_HOMES = {
    alias.name: statement.module
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
