"""Python values as PMTs, for messages."""

from typing import Any

def to_pmt(value: Any) -> Any:
    """Takes None, numbers, text, bytes, tuples, dicts and arrays, which become flat vectors."""

def from_pmt(value: Any) -> Any: ...
