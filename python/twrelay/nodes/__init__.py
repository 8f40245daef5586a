"""Sources and the relay as hierarchical blocks: wiring only."""
