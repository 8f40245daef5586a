"""Fading models."""
