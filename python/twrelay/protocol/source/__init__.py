"""A source's logic: its estimator's half, its endpoint's half, and the holder of both."""

from .holder import DEFAULT_MCS, Source

__all__ = ["DEFAULT_MCS", "Source"]
