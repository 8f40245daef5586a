"""What goes on the air, as bytes and cells: one `WireFormat` for each protocol version."""
