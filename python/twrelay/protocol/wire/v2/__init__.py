"""Protocol 2. docs/reference/frame-format.md and docs/reference/packets.md draw it."""
