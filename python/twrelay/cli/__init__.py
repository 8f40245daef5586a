"""The `twrelay` command."""
