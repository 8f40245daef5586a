"""Kept for `packets.codec`, which is public."""
