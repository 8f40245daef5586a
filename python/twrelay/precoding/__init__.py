"""Precoder designs, one file a method: NumPy in, NumPy out."""
