"""The paper's result figures, and its claims checked against them."""
