"""The C++ extension modules; each has a stub file that describes it."""
