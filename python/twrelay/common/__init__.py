"""Argument checks, safe writing and linear algebra, which every layer uses."""
