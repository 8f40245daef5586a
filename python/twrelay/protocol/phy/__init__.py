"""The two physical layers."""
