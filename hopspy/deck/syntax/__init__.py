"""The text of a deck: its lines and their values, read and written."""
