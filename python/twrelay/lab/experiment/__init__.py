"""`twrelay experiment`: a sweep on three radios. See docs/experiments.md."""
