"""Protocol 1. docs/frame-format.md and docs/packets.md draw it."""
