"""GNU Radio blocks: thin shells over the protocol and the kernels."""
