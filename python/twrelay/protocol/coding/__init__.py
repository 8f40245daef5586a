"""Constellations, the convolutional and LDPC codes, and the schemes made of them."""
