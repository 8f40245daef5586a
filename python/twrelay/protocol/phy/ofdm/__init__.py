"""The OFDM physical layer: three nodes that share only samples. See docs/reference/modem.md."""
