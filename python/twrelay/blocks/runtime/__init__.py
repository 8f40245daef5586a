"""What lets Python blocks be fast, fail loudly and live long enough. See docs/architecture.md."""
