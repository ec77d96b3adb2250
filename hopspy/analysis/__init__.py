"""What follows from a history once the search has ended."""
