"""Fading models and channel files."""
