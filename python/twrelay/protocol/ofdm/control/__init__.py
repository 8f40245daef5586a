"""The in-band control channel: its code, headers and fragments."""
