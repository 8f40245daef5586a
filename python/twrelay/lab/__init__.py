"""A node as a process: its configuration, radio, network interface and recordings."""
