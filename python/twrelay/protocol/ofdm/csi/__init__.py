"""CSI and precoders over a slow, lossy control channel."""
