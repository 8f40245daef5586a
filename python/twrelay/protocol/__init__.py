"""What a node does with a frame, as plain classes."""
