"""The public name of `coding.modulation`."""

from .coding.modulation import QPSK, Constellation, constellation

__all__ = ["QPSK", "Constellation", "constellation"]
