"""What a journal tells, as text, as a page and as a table."""
