"""Protocol 1. docs/protocol-1.md draws it."""
