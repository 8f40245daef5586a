"""Lets Python blocks be fast, fail loudly and live long enough: docs/reference/architecture.md."""
