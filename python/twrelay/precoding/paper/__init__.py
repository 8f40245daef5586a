"""The paper's designs, in NumPy and SciPy that follow its text."""
