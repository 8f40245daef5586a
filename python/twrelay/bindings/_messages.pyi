"""Python values as PMTs, for tags and messages."""

from typing import Any

def to_pmt(value: Any) -> Any:
    """Takes None, numbers, text, bytes, arrays, tuples, dicts and dataclasses.

    An array with one axis becomes a uniform vector. Any other array, and a dataclass, becomes a
    dict whose entry `type` says which it is.
    """

def from_pmt(value: Any, types: dict[str, type]) -> Any:
    """The inverse; `types` holds the dataclasses that may be built, by name."""
