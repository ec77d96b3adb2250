"""What `hopspy check` does: it describes a deck, and may try its evaluator."""
