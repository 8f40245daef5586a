"""What a frame is, on either physical layer: its settings, layout and records."""
