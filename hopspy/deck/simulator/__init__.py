"""What a deck says of its simulator: commands, templates and files, and their checks."""
