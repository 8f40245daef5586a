"""What users store: channel files and saved designs."""
