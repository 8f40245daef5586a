"""Loopback runs and other experiments, which may see the true channel."""
