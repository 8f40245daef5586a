"""All that knows the true channel. Nodes, blocks and the protocol may not import it."""
