"""Qt displays of a running node. They only look at it, so they cannot hold up its samples."""
