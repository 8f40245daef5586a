"""Protocol 1. docs/reference/protocol-1.md draws it."""
