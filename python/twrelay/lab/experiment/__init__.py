"""`twrelay experiment`: a sweep on three radios. See docs/guides/experiments.md."""
