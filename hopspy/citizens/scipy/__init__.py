"""SciPy's local minimizers as citizens."""
