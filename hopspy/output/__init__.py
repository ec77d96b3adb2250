"""The listeners that tell of a run: printed text, cache and solution files, and the result."""
