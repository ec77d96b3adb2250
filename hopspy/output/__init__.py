"""What listens to a run: printed text, cache and solution files, the journal, the result."""
