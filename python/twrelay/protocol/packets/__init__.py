"""Coded packets and their selective retransmission."""
