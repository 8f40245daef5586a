"""Reads channel files, one module a format."""

from .channel_file import ChannelFile
from .loading import load_channels

__all__ = ["ChannelFile", "load_channels"]
