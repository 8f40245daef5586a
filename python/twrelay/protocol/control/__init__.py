"""From the relay's CSI to the precoders in force."""
