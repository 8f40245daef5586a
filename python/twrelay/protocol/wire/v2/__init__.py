"""Protocol 2. docs/frame-format.md and docs/packets.md draw it."""
