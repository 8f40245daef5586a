"""Channels from symbols, within a frame and over frames."""
