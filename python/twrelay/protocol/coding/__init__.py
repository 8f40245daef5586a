"""Constellations, the convolutional code and the schemes made of them."""
