"""The public name of `coding.codec`."""

from ..coding.codec import BurstCodec, Codec, cells_needed
from ..coding.mcs import MCS_TABLE, Mcs

__all__ = ["MCS_TABLE", "BurstCodec", "Codec", "Mcs", "cells_needed"]
